//! Matrices, as nested lists or arrays, and the Fourier transform.

use std::f64::consts::TAU;

use super::prelude::*;

pub const TABLE: &[Builtin] = &[
    Pure.of("transpose", transpose),
    Pure.of("multiply", multiply),
    Pure.of("mat", mat),
    Pure.of("det", det),
    Pure.of("invert", invert),
    Pure.of("fft", |vm, args| fourier(vm, args, Direction::Forward)),
    Pure.of("ifft", |vm, args| fourier(vm, args, Direction::Inverse)),
];

type Maker = fn(Vec<Value>) -> Value;

/// It has at least one row and one column.
pub struct Matrix {
    pub rows: Vec<Vec<f64>>,
    /// Makes a list or an array, whichever it was read from.
    make: Maker,
}

/// The rows, the length of the first, and the maker of their type.
fn shape<'a>(vm: &Vm, value: &'a Value) -> Eval<(&'a List, usize, Maker)> {
    let rows = value
        .items()
        .and_then(|rows| Some((rows, rows.first()?.items()?.len())))
        .filter(|(_, width)| *width > 0);
    let (rows, width) = rows.ok_or_else(|| vm.error_in(Code::Matrix, value))?;
    vm.reserve::<Value>(rows.len().saturating_mul(width + 4))?;
    Ok((rows, width, if let Value::Array(_) = value { Value::array } else { Value::list }))
}

/// A short row is filled with `nil`, and an atom stands for a row of itself.
fn entry(row: &Value, column: usize) -> &Value {
    row.items().map_or(row, |items| items.get(column).unwrap_or(&Value::Nil))
}

impl Matrix {
    fn of(vm: &Vm, value: &Value) -> Eval<Matrix> {
        let (rows, width, make) = shape(vm, value)?;
        let numbers = |row| (0..width).map(|column| entry(row, column).as_float().unwrap_or(0.0)).collect();
        Ok(Matrix { rows: rows.iter().map(numbers).collect(), make })
    }

    pub fn read(vm: &mut Vm, args: &mut Args) -> Eval<Matrix> {
        args.contents(vm).and_then(|value| Matrix::of(vm, &value))
    }

    fn size(&self) -> (usize, usize) {
        (self.rows.len(), self.rows[0].len())
    }

    /// A matrix of the same type, with the entries that the function gives for each row and column.
    fn like(&self, (height, width): (usize, usize), entry: impl Fn(usize, usize) -> f64) -> Value {
        let row = |row| (self.make)((0..width).map(|column| entry(row, column).into()).collect());
        (self.make)((0..height).map(row).collect())
    }
}

fn transpose(vm: &mut Vm, mut args: Args) -> Eval {
    let value = args.contents(vm)?;
    let (rows, width, make) = shape(vm, &value)?;
    Ok(make(
        (0..width).map(|column| make(rows.iter().map(|row| entry(row, column).clone()).collect())).collect(),
    ))
}

fn multiply(vm: &mut Vm, mut args: Args) -> Eval {
    let (a, b) = (Matrix::read(vm, &mut args)?, Matrix::read(vm, &mut args)?);
    let ((height, inner), (other_height, width)) = (a.size(), b.size());
    if inner != other_height {
        return Err(vm.error(Code::Dimensions));
    }
    vm.reserve::<Value>(height * width)?;
    vm.spend((height * width).saturating_mul(inner) / 8)?;
    Ok(a.like((height, width), |row, column| {
        (0..inner).fold(0.0, |sum, k| sum + a.rows[row][k] * b.rows[k][column])
    }))
}

/// Combines a matrix with another, entry by entry, or with a number.
fn mat(vm: &mut Vm, mut args: Args) -> Eval {
    let operator = match args.value(vm)? {
        Value::Symbol(symbol) => vm.value_of(symbol)?,
        operator => operator,
    };
    let combine: fn(f64, f64) -> f64 =
        match if let Value::Builtin(builtin) = operator { builtin.name } else { "" } {
            "+" => |a, b| a + b,
            "-" => |a, b| a - b,
            "*" => |a, b| a * b,
            "/" => |a, b| a / b,
            _ => return Err(vm.error_in(Code::Type, &operator)),
        };
    let (a, other) = (Matrix::read(vm, &mut args)?, args.contents::<Value>(vm)?);
    if let Some(number) = other.as_float() {
        return Ok(a.like(a.size(), |row, column| combine(a.rows[row][column], number)));
    }
    let b = Matrix::of(vm, &other)?;
    if a.size() != b.size() {
        return Err(vm.error(Code::Dimensions));
    }
    Ok(a.like(a.size(), |row, column| combine(a.rows[row][column], b.rows[row][column])))
}

/// A square matrix as the product of a lower and an upper triangle, with its rows permuted.
struct Factors {
    matrix: Matrix,
    order: Vec<usize>,
    sign: f64,
}

impl Factors {
    /// Reads a matrix and an optional stand-in for a pivot of zero. `None` if it is singular.
    fn read(vm: &mut Vm, mut args: Args) -> Eval<Option<Factors>> {
        let (mut matrix, stand_in) = (Matrix::read(vm, &mut args)?, args.optional(vm, Args::float)?);
        let (size, width) = matrix.size();
        if size != width {
            return Err(vm.error(Code::Dimensions));
        }
        vm.spend(size.saturating_pow(3) / 8)?;
        let scales: Vec<f64> =
            matrix.rows.iter().map(|row| row.iter().fold(0.0, |most: f64, x| most.max(x.abs()))).collect();
        let (mut order, mut sign, rows) = ((0..size).collect::<Vec<_>>(), 1.0, &mut matrix.rows);
        for step in 0..size {
            let weight = |row: usize| rows[row][step].abs() / scales[order[row]];
            let best = (step..size).max_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(step);
            rows.swap(step, best);
            order.swap(step, best);
            sign *= if best == step { 1.0 } else { -1.0 };
            let (done, below) = rows.split_at_mut(step + 1);
            let pivot = &mut done[step];
            if pivot[step] == 0.0 {
                let Some(stand_in) = stand_in.filter(|&number| number != 0.0) else { return Ok(None) };
                pivot[step] = stand_in;
            }
            for row in below {
                row[step] *= pivot[step].recip();
                (step + 1..size).for_each(|column| row[column] -= row[step] * pivot[column]);
            }
        }
        Ok(Some(Factors { matrix, order, sign }))
    }

    fn inverse_column(&self, column: usize) -> Vec<f64> {
        let (rows, size) = (&self.matrix.rows, self.order.len());
        let mut x: Vec<f64> = self.order.iter().map(|&row| f64::from(row == column)).collect();
        for row in 0..size {
            x[row] = (0..row).fold(x[row], |rest, k| rest - rows[row][k] * x[k]);
        }
        for row in (0..size).rev() {
            x[row] = (row + 1..size).fold(x[row], |rest, k| rest - rows[row][k] * x[k]) / rows[row][row];
        }
        x
    }
}

fn det(vm: &mut Vm, args: Args) -> Eval {
    let product = |factors: Factors| {
        factors.matrix.rows.iter().enumerate().fold(factors.sign, |all, (k, row)| all * row[k])
    };
    Ok(Factors::read(vm, args)?.map(product).into())
}

fn invert(vm: &mut Vm, args: Args) -> Eval {
    let Some(factors) = Factors::read(vm, args)? else { return Ok(Value::Nil) };
    let columns: Vec<_> = (0..factors.order.len()).map(|column| factors.inverse_column(column)).collect();
    Ok(factors.matrix.like(factors.matrix.size(), |row, column| columns[column][row]))
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Inverse,
}

/// The length is a power of two.
fn transform(points: &[[f64; 2]], turn: f64) -> Vec<[f64; 2]> {
    if points.len() == 1 {
        return points.to_vec();
    }
    let [even, odd] =
        [0, 1].map(|first| transform(&points[first..].iter().step_by(2).copied().collect::<Vec<_>>(), turn));
    let combine = |(index, sign): (usize, f64)| {
        let angle = turn * index as f64 / points.len() as f64;
        // A quarter turn is exact, which keeps whole numbers whole.
        let (sin, cos) = if 4 * index == points.len() { (turn.signum(), 0.0) } else { angle.sin_cos() };
        let ([a, b], [c, d]) = (even[index], odd[index]);
        [a + sign * (cos * c - sin * d), b + sign * (cos * d + sin * c)]
    };
    [1.0, -1.0]
        .into_iter()
        .flat_map(|sign| (0..even.len()).map(move |index| (index, sign)))
        .map(combine)
        .collect()
}

/// A point is a number or a list of its real and imaginary parts.
fn fourier(vm: &mut Vm, mut args: Args, direction: Direction) -> Eval {
    let point = |item: &Value, vm: &Vm| match item.items() {
        Some(_) => Ok([vm.real(entry(item, 0))?, vm.real(entry(item, 1))?]),
        None => Ok([vm.real(item)?, 0.0]),
    };
    let mut points = args.list(vm)?.iter().map(|item| point(item, vm)).collect::<Eval<Vec<_>>>()?;
    points.resize(points.len().next_power_of_two(), [0.0; 2]);
    vm.reserve::<[Value; 64]>(points.len())?;
    let (turn, scale) =
        if direction == Direction::Forward { (TAU, 1.0) } else { (-TAU, points.len() as f64) };
    Ok(transform(&points, turn)
        .into_iter()
        .map(|point| point.map(|part| part / scale))
        .map(Value::from_iter)
        .collect())
}
