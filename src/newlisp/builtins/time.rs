//! Dates and the clock.

use std::fmt::Write;
use std::time::{Duration, UNIX_EPOCH};

use chrono::format::{Parsed, StrftimeItems};
use chrono::{DateTime, Datelike, Local, NaiveDate, TimeZone, Timelike, Utc};

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Effect.of("now", now),
    Effect.of("time-of-day", |vm, _| {
        Ok(((clock(vm)?.as_micros() % (DAY as u128 * 1_000_000)) as f64 / 1000.0).into())
    }),
    Effect.of("time", time),
    Effect.of("sleep", sleep),
    Effect.of("date", date),
    Effect.of("date-list", date_list),
    Effect.of("date-value", date_value),
    Pure.of("date-parse", date_parse),
    Pure.of("parse-date", date_parse),
];

const DAY: i64 = 86_400;

pub fn clock(vm: &Vm) -> Eval<Duration> {
    Ok(vm.require(vm.host.now())?.duration_since(UNIX_EPOCH).unwrap_or_default())
}

/// The list, or its item at an index if one is given.
fn all_or_one(vm: &mut Vm, mut args: Args, list: Value) -> Eval {
    match args.optional(vm, Args::int)? {
        Some(index) => vm.element(list, index),
        None => Ok(list),
    }
}

fn seconds_or_now(vm: &mut Vm, args: &mut Args) -> Eval<i64> {
    if args.is_empty() { Ok(clock(vm)?.as_secs() as i64) } else { args.int(vm) }
}

fn moment(vm: &Vm, seconds: i64, minutes_later: i64) -> Eval<DateTime<Utc>> {
    // This margin keeps the time in range in any zone.
    let seconds = Some(seconds.saturating_add(minutes_later.saturating_mul(60)))
        .filter(|sum| sum.unsigned_abs() < 1 << 42);
    seconds.and_then(|seconds| DateTime::from_timestamp(seconds, 0)).ok_or_else(|| vm.error(Code::Range))
}

/// The zone is part of the environment, so the host is asked for that first.
fn local(vm: &Vm, moment: DateTime<Utc>) -> Eval<DateTime<Local>> {
    vm.require(vm.host.variable("TZ".as_ref()))?;
    Ok(Local.from_utc_datetime(&moment.naive_utc()))
}

/// Year, month, day, hour, minute, second, day of the year, day of the week.
fn calendar(at: DateTime<Utc>) -> Vec<i64> {
    let rest = [
        at.month(),
        at.day(),
        at.hour(),
        at.minute(),
        at.second(),
        at.ordinal(),
        at.weekday().number_from_monday(),
    ];
    std::iter::once(at.year().into()).chain(rest.map(i64::from)).collect()
}

fn now(vm: &mut Vm, mut args: Args) -> Eval {
    let (minutes, clock) = (args.int_or(vm, 0)?, clock(vm)?);
    let seconds = clock.as_secs() as i64;
    let mut fields = calendar(moment(vm, seconds, minutes)?);
    fields.insert(6, clock.subsec_micros().into());
    let zone = |days| {
        Ok(i64::from(local(vm, moment(vm, seconds + days * DAY, 0)?)?.offset().local_minus_utc() / 60))
    };
    // Summer time is in force if the zone is ahead of where it is in half a year.
    fields.extend([zone(0)?, (zone(0)? > zone(182)?).into()]);
    all_or_one(vm, args, fields.into_iter().collect())
}

fn time(vm: &mut Vm, mut args: Args) -> Eval {
    let (form, count) = (args.required(vm)?, args.int_or(vm, 1)?);
    let start = clock(vm)?;
    for _ in 0..count {
        vm.step()?;
        vm.eval(form)?.discard();
    }
    Ok((clock(vm)?.saturating_sub(start).as_micros() as f64 / 1000.0).into())
}

fn sleep(vm: &mut Vm, mut args: Args) -> Eval {
    let milliseconds = args.float(vm)?;
    vm.attempt(vm.host.sleep(Duration::try_from_secs_f64(milliseconds / 1000.0).unwrap_or_default()))?;
    // Ctrl-C cuts a sleep short, and this much work makes the budget notice it.
    vm.spend(if vm.is_sandboxed() { 0 } else { 1 << 15 })?;
    Ok(milliseconds.into())
}

fn date(vm: &mut Vm, mut args: Args) -> Eval {
    let (seconds, minutes) = (seconds_or_now(vm, &mut args)?, args.int_or(vm, 0)?);
    let format = args.optional(vm, Args::string)?;
    let format = format.as_ref().map_or("%c".into(), |format| String::from_utf8_lossy(format));
    let at = local(vm, moment(vm, seconds, minutes)?)?;
    vm.spend(50 + 4 * format.len())?;
    // chrono knows no names of zones, and would print the offset.
    let format = if at.offset().local_minus_utc() == 0 { format.replace("%Z", "UTC").into() } else { format };
    let mut text = String::new();
    let written = write!(text, "{}", at.format_with_items(StrftimeItems::new_lenient(&format)));
    Ok(written.ok().map(|()| Value::string(text)).into())
}

fn date_list(vm: &mut Vm, mut args: Args) -> Eval {
    let seconds = seconds_or_now(vm, &mut args)?;
    let fields = calendar(moment(vm, seconds, 0)?);
    all_or_one(vm, args, fields.into_iter().collect())
}

/// A field that is out of range carries into the next.
fn seconds_of([year, month, day, hour, minute, second]: [i32; 6]) -> Option<i64> {
    let months = month.checked_sub(1)?;
    let first = NaiveDate::from_ymd_opt(
        year.checked_add(months.div_euclid(12))?,
        months.rem_euclid(12) as u32 + 1,
        1,
    )?;
    let start = first.and_hms_opt(0, 0, 0)?.and_utc().timestamp();
    Some(
        start
            + (i64::from(day) - 1) * DAY
            + i64::from(hour) * 3600
            + i64::from(minute) * 60
            + i64::from(second),
    )
}

fn date_value(vm: &mut Vm, mut args: Args) -> Eval {
    if args.is_empty() {
        return seconds_or_now(vm, &mut args).map(Value::from);
    }
    let values = args.values(vm)?;
    let values: &[Value] = if let [Value::List(list), ..] = &*values { list } else { &values };
    if matches!(values.len(), 0..=2 | 4 | 5) {
        return Err(vm.error(Code::Missing));
    }
    let mut fields = [0; 6];
    for (field, value) in fields.iter_mut().zip(values) {
        *field = vm.integer(value, value)? as i32;
    }
    seconds_of(fields).map(Value::from).ok_or_else(|| vm.error(Code::Range))
}

fn date_parse(vm: &mut Vm, mut args: Args) -> Eval {
    let (text, format) = (args.characters(vm)?, args.characters(vm)?);
    let (text, format) = (String::from_utf8_lossy(&text), String::from_utf8_lossy(&format));
    // C takes a name in full or in short under either directive.
    let format = format.replace("%b", "%B").replace("%a", "%A");
    let mut parsed = Parsed::new();
    if chrono::format::parse_and_remainder(&mut parsed, &text, StrftimeItems::new(&format)).is_err() {
        return Ok(Value::Nil);
    }
    let short_year = parsed.year_mod_100().map(|year| year + if year < 69 { 2000 } else { 1900 });
    let hour = parsed.hour_div_12().unwrap_or(0) * 12 + parsed.hour_mod_12().unwrap_or(0);
    let day = parsed.day().or(parsed.ordinal()).unwrap_or(1);
    let [month, day, hour, minute, second] =
        [parsed.month().unwrap_or(1), day, hour, parsed.minute().unwrap_or(0), parsed.second().unwrap_or(0)]
            .map(|field| field as i32);
    let fields = [parsed.year().or(short_year).unwrap_or(1970), month, day, hour, minute, second];
    Ok(parsed.timestamp().or_else(|| seconds_of(fields)).into())
}
