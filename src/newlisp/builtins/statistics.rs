//! Distributions, special functions and statistical tests.

use statrs::function::{beta, gamma};

use super::floats::unary;
use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("gammaln", |vm, args| unary(vm, args, libm::lgamma)),
    Pure.of("gammai", |vm, args| of(vm, args, |[a, x]| gamma_below(a, x))),
    Pure.of("beta", |vm, args| {
        of(vm, args, |[a, b]| (libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)).exp())
    }),
    Pure.of("betai", betai),
    Pure.of("binomial", |vm, args| of(vm, args, binomial)),
    Pure.of("prob-z", |vm, args| of(vm, args, |[z]| 1.0 - normal_above(z))),
    Pure.of("prob-chi2", |vm, args| of(vm, args, |[x, freedom]| chi2_above(x, freedom))),
    Pure.of("prob-t", |vm, args| of(vm, args, |[t, freedom]| t_above(t, freedom))),
    Pure.of("prob-f", |vm, args| of(vm, args, |[f, first, second]| f_above(f, first, second))),
    Pure.of("crit-z", |vm, args| {
        of(vm, args, |[p]| critical((1.0 - p).min(p), normal_above).copysign(p - 0.5))
    }),
    Pure.of("crit-chi2", |vm, args| of(vm, args, |[p, freedom]| critical(p, |x| chi2_above(x, freedom)))),
    Pure.of("crit-t", |vm, args| of(vm, args, |[p, freedom]| critical(p, |t| t_above(t, freedom)))),
    Pure.of("crit-f", |vm, args| {
        of(vm, args, |[p, first, second]| critical(p, |f| f_above(f, first, second)))
    }),
    Pure.of("ssq", |vm, mut args| Ok(numbers(vm, &mut args)?.iter().fold(0.0, |sum, x| sum + x * x).into())),
    Pure.of("stats", stats),
    Pure.of("corr", corr),
    Pure.of("t-test", t_test),
];

/// The series for the incomplete gamma function takes too long beyond this.
const LARGEST_SHAPE: f64 = 1e9;

fn of<const N: usize>(vm: &mut Vm, mut args: Args, function: impl FnOnce([f64; N]) -> f64) -> Eval {
    let mut operands = [0.0; N];
    for operand in &mut operands {
        *operand = args.float(vm)?;
    }
    vm.spend(
        1000 + 100
            * operands.iter().fold(0.0, |most: f64, x| most.max(x.abs())).min(LARGEST_SHAPE).sqrt() as usize,
    )?;
    Ok(function(operands).into())
}

pub fn numbers(vm: &mut Vm, args: &mut Args) -> Eval<Vec<f64>> {
    args.items(vm)?.iter().map(|item| vm.real(item)).collect()
}

pub fn gamma_below(shape: f64, x: f64) -> f64 {
    match x {
        0.0 => 0.0,
        f64::INFINITY => 1.0,
        _ if shape > LARGEST_SHAPE => f64::NAN,
        _ => gamma::checked_gamma_lr(shape, x).unwrap_or(f64::NAN),
    }
}

fn beta_below(x: f64, a: f64, b: f64) -> f64 {
    if [x, a, b].iter().all(|operand| operand.is_finite()) {
        beta::checked_beta_reg(a, b, x).unwrap_or(f64::NAN)
    } else {
        f64::NAN
    }
}

fn betai(vm: &mut Vm, args: Args) -> Eval {
    Ok(Some(of(vm, args, |[x, a, b]| beta_below(x, a, b))?)
        .filter(|value| !value.as_float().is_some_and(f64::is_nan))
        .into())
}

fn binomial([trials, successes, chance]: [f64; 3]) -> f64 {
    let (n, k) = (trials.trunc(), successes.trunc());
    let ways = (libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0)).exp();
    ways * chance.powf(k) * (1.0 - chance).powf(n - k)
}

fn normal_above(z: f64) -> f64 {
    libm::erfc(z / std::f64::consts::SQRT_2) / 2.0
}

fn chi2_above(x: f64, freedom: f64) -> f64 {
    1.0 - gamma_below(freedom / 2.0, x / 2.0)
}

fn t_beyond(t: f64, freedom: f64) -> f64 {
    beta_below(freedom / (freedom + t * t), freedom / 2.0, 0.5)
}

fn t_above(t: f64, freedom: f64) -> f64 {
    t_beyond(t, freedom) / 2.0
}

fn f_above(f: f64, first: f64, second: f64) -> f64 {
    beta_below(second / (second + first * f), second / 2.0, first / 2.0)
}

/// The value from 0 up that is exceeded with the given probability, by bisection.
fn critical(probability: f64, above: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..90 {
        let middle = f64::midpoint(low, high);
        *if above(middle) > probability { &mut low } else { &mut high } = middle;
    }
    low
}

struct Sample {
    values: Vec<f64>,
    size: f64,
    mean: f64,
}

impl Sample {
    fn new(values: Vec<f64>) -> Sample {
        let size = values.len() as f64;
        Sample { mean: values.iter().sum::<f64>() / size, size, values }
    }

    fn sum_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.values.iter().map(|value| function(value - self.mean)).sum()
    }

    fn variance(&self) -> f64 {
        self.sum_of(|deviation| deviation * deviation) / (self.size - 1.0)
    }

    /// The sum of the products of the deviations of paired values.
    fn joint(&self, vm: &Vm, other: &Sample) -> Eval<f64> {
        if self.size != other.size {
            return Err(vm.error(Code::Dimensions));
        }
        Ok(self.values.iter().zip(&other.values).map(|(x, y)| (x - self.mean) * (y - other.mean)).sum())
    }
}

/// Size, mean, mean deviation, standard deviation, variance, skew and kurtosis.
fn stats(vm: &mut Vm, mut args: Args) -> Eval {
    let sample = Sample::new(numbers(vm, &mut args)?);
    let (size, variance) = (sample.size, sample.variance());
    let deviation = variance.sqrt();
    let shape = |power, scale: f64, less| {
        if variance == 0.0 { 0.0 } else { sample.sum_of(|x| x.powi(power)) / scale - less }
    };
    let (skew, kurtosis) =
        (shape(3, size * variance * deviation, 0.0), shape(4, size * variance * variance, 3.0));
    let measures = [sample.mean, sample.sum_of(f64::abs) / size, deviation, variance, skew, kurtosis];
    Ok(std::iter::once(sample.values.len().into()).chain(measures.map(Value::float)).collect())
}

/// The coefficient, the offset and slope of the regression, and its t-test.
fn corr(vm: &mut Vm, mut args: Args) -> Eval {
    let (x, y) = (Sample::new(numbers(vm, &mut args)?), Sample::new(numbers(vm, &mut args)?));
    let (xy, xx, yy) = (x.joint(vm, &y)?, x.joint(vm, &x)?, y.joint(vm, &y)?);
    let (r, slope, freedom) = (xy / (xx * yy).sqrt(), xy / xx, x.size - 2.0);
    let t = r * (freedom / ((1.0 - r) * (1.0 + r))).sqrt();
    Ok([r, y.mean - slope * x.mean, slope, t, freedom, t_beyond(t, freedom)].into_iter().collect())
}

/// Of one sample against a value, or of two: paired if the third argument is `true`, and by
/// Welch's method if it is a probability under which the variances differ.
fn t_test(vm: &mut Vm, mut args: Args) -> Eval {
    let x = Sample::new(numbers(vm, &mut args)?);
    let (second, method, vx) = (args.value(vm)?, args.value(vm)?, x.variance());
    let result = |other: f64, spread: f64, error: f64, freedom: f64| {
        let t = (x.mean - other) / error;
        Ok([x.mean, other, vx.sqrt(), spread, t, freedom, t_beyond(t, freedom)].into_iter().collect())
    };
    if let Some(value) = second.as_float() {
        let error = vx.sqrt() / x.size.sqrt();
        return result(value, error, error, x.size - 1.0);
    }
    let y = Sample::new(numbers(vm, &mut Args::new(&[second.to_form()]))?);
    let (vy, fx, fy) = (y.variance(), x.size - 1.0, y.size - 1.0);
    let alike = if vx > vy { f_above(vx / vy, fx, fy) } else { f_above(vy / vx, fy, fx) };
    let (variance, freedom) = match method.as_float() {
        Some(probability) if alike < probability => {
            let (ex, ey) = (vx / x.size, vy / y.size);
            (ex + ey, ((ex + ey).powi(2) / (ex * ex / fx + ey * ey / fy)).floor())
        }
        None if method.is_true() => ((vx + vy - 2.0 * x.joint(vm, &y)? / fx) / x.size, fx),
        _ => ((fx * vx + fy * vy) / (fx + fy) * (1.0 / x.size + 1.0 / y.size), fx + fy),
    };
    result(y.mean, vy.sqrt(), variance.sqrt(), freedom)
}
