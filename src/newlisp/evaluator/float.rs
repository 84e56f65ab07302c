//! Numbers as C's `printf` spells them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `%f`.
    Fixed,
    /// `%e`.
    Scientific,
    /// `%g`.
    General,
}

pub fn spell_float(value: f64, notation: Notation, precision: usize) -> String {
    if !value.is_finite() {
        let sign = if value.is_sign_negative() { "-" } else { "" };
        return format!("{sign}{}", if value.is_nan() { "nan" } else { "inf" });
    }
    let scientific = |precision: usize| {
        let text = format!("{value:.precision$e}");
        let (digits, exponent) = text.split_once('e').unwrap_or_default();
        (digits.to_owned(), exponent.parse::<i64>().unwrap_or_default())
    };
    let trim = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
            .to_owned()
    };
    match notation {
        Notation::Fixed => format!("{value:.precision$}"),
        Notation::Scientific => {
            let (digits, exponent) = scientific(precision);
            format!("{digits}e{exponent:+03}")
        }
        Notation::General
            if precision >= 15 && value.fract() == 0.0 && (1.0..1e15).contains(&value.abs()) =>
        {
            (value as i64).to_string()
        }
        Notation::General => {
            let precision = precision.max(1);
            match scientific(precision - 1) {
                (_, exponent) if (-4..precision as i64).contains(&exponent) => {
                    trim(&format!("{value:.*}", (precision as i64 - 1 - exponent) as usize))
                }
                (digits, exponent) => format!("{}e{exponent:+03}", trim(&digits)),
            }
        }
    }
}

pub fn spell_integer(number: i64, buffer: &mut [u8; 20]) -> &[u8] {
    let (mut rest, mut start) = (number.unsigned_abs(), buffer.len());
    loop {
        start -= 1;
        buffer[start] = b'0' + (rest % 10) as u8;
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if number < 0 {
        start -= 1;
        buffer[start] = b'-';
    }
    &buffer[start..]
}
