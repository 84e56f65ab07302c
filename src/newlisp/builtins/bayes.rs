//! Classifying: naive Bayes and k-means.

use super::matrices::Matrix;
use super::prelude::*;
use super::random::index_below;
use super::statistics::{gamma_below, numbers};

pub const TABLE: &[Builtin] = &[
    Symbols.of("bayes-train", bayes_train),
    Symbols.of("bayes-query", bayes_query),
    Symbols.of("kmeans-train", kmeans_train),
    Pure.of("kmeans-query", kmeans_query),
];

/// The name of the symbol that counts a token.
fn token_name(vm: &Vm, token: &Value) -> Eval<Option<Bytes>> {
    match token {
        Value::Symbol(symbol) => Ok(Some(Bytes::from_slice(vm.symbols.name(*symbol)))),
        Value::Str(_) => vm.key_name(token).map(Some),
        _ => Ok(None),
    }
}

fn add_count(vm: &mut Vm, symbol: Sym, category: usize, categories: usize, amount: i64) -> Eval<()> {
    vm.spend(categories)?;
    let mut counts = match vm.symbols.get(symbol) {
        Value::List(counts) => counts.to_vec(),
        _ => Vec::new(),
    };
    counts.resize(categories, Value::Int(0));
    counts[category] = counts[category].as_int().unwrap_or(0).wrapping_add(amount).into();
    vm.assign(symbol, Value::list(counts))
}

fn bayes_train(vm: &mut Vm, mut args: Args) -> Eval {
    let mut lists = Vec::new();
    while args.forms().len() > 1 {
        lists.push(args.list(vm)?);
    }
    let context = args.context(vm)?;
    let total = vm.symbols.intern(context, b"total");
    for (category, tokens) in lists.iter().enumerate() {
        add_count(vm, total, category, lists.len(), 0)?;
        for token in tokens.iter() {
            if let Some(name) = token_name(vm, token)? {
                let symbol = vm.symbols.intern(context, &name);
                add_count(vm, symbol, category, lists.len(), 1)?;
                add_count(vm, total, category, lists.len(), 1)?;
            }
        }
    }
    vm.value_of(total)
}

fn counts(vm: &mut Vm, context: Sym, name: &[u8]) -> Eval<Option<Vec<f64>>> {
    let symbol = vm.symbols.lookup(context, name);
    symbol.map(|symbol| numbers(vm, &mut Args::new(&[Value::Symbol(symbol)]))).transpose()
}

fn normalized(weights: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
    let sum: f64 = weights.clone().sum();
    weights.map(|weight| weight / sum).collect()
}

/// By Fisher's method, or as a chain if the third argument is true. If the fourth is, the
/// context holds probabilities and not counts.
fn bayes_query(vm: &mut Vm, mut args: Args) -> Eval {
    let (tokens, context) = (args.list(vm)?, args.context(vm)?);
    let (chains, are_probabilities) = (args.flag(vm)?, args.flag(vm)?);
    let totals = counts(vm, context, b"total")?.ok_or_else(|| vm.error_in(Code::List, &Value::Nil))?;
    let mut likelihoods = Vec::new();
    for token in tokens.iter() {
        let Some(name) = token_name(vm, token)? else { continue };
        let Some(mut counts) = counts(vm, context, &name)? else { continue };
        vm.reserve::<Value>(totals.len())?;
        counts.resize(totals.len(), 0.0);
        counts
            .iter_mut()
            .zip(&totals)
            .filter(|_| !are_probabilities)
            .for_each(|(count, total)| *count /= total);
        likelihoods.push(counts);
    }
    if chains {
        let update =
            |priors: Vec<f64>, token: &Vec<f64>| normalized(priors.iter().zip(token).map(|(a, b)| a * b));
        return Ok(likelihoods.iter().fold(normalized(totals.iter().copied()), update).into_iter().collect());
    }
    let shares: Vec<_> = likelihoods.iter().map(|token| normalized(token.iter().copied())).collect();
    let combined = |category: usize, side: fn(f64) -> f64| {
        gamma_below(tokens.len() as f64, -shares.iter().map(|token| side(token[category]).ln()).sum::<f64>())
    };
    let scores =
        (0..totals.len()).map(|category| combined(category, |p| 1.0 - p) - combined(category, |p| p) + 1.0);
    Ok(normalized(scores).into_iter().collect())
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

fn kmeans_query(vm: &mut Vm, mut args: Args) -> Eval {
    let (point, matrix) = (numbers(vm, &mut args)?, Matrix::read(vm, &mut args)?);
    Ok(matrix.rows.iter().map(|row| squared_distance(&point, row).sqrt()).collect())
}

fn members(labels: &[usize], cluster: usize) -> impl Iterator<Item = usize> + Clone {
    (0..labels.len()).filter(move |&index| labels[index] == cluster)
}

/// Moves each centroid to the mean of its points, if it has any.
fn recentre(centroids: &mut [Vec<f64>], points: &[Vec<f64>], labels: &[usize]) {
    for (cluster, centroid) in centroids.iter_mut().enumerate() {
        let own: Vec<_> = members(labels, cluster).map(|index| &points[index]).collect();
        for (axis, coordinate) in centroid.iter_mut().enumerate().filter(|_| !own.is_empty()) {
            *coordinate = own.iter().map(|point| point[axis]).sum::<f64>() / own.len() as f64;
        }
    }
}

/// Gives the sum of squared distances in each round, and leaves the clusters in the context.
fn kmeans_train(vm: &mut Vm, mut args: Args) -> Eval {
    let (points, count, context) = (Matrix::read(vm, &mut args)?.rows, args.count(vm)?, args.context(vm)?);
    let given = args.optional(vm, |args, vm| Matrix::read(vm, args))?.map(|matrix| matrix.rows);
    let width = points[0].len();
    if !(1..=points.len()).contains(&count)
        || given.as_ref().is_some_and(|rows| (rows.len(), rows[0].len()) != (count, width))
    {
        return Err(vm.error(Code::Dimensions));
    }
    let mut labels = vec![0; points.len()];
    let mut centroids = match given {
        Some(centroids) => centroids,
        None => {
            labels = points.iter().map(|_| index_below(vm, count)).collect::<Eval<_>>()?;
            let mut centroids = points[..count].to_vec();
            recentre(&mut centroids, &points, &labels);
            centroids
        }
    };
    let (mut sums, mut distances) = (Vec::<f64>::new(), vec![0.0; points.len()]);
    loop {
        vm.spend(points.len() * count * width)?;
        for (index, point) in points.iter().enumerate() {
            let all = centroids.iter().map(|centroid| squared_distance(point, centroid)).enumerate();
            (labels[index], distances[index]) = all.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        }
        let sum = distances.iter().sum::<f64>();
        if sum.is_nan() || sums.last().is_some_and(|last| sum >= last - 1e-10) {
            break;
        }
        sums.push(sum);
        recentre(&mut centroids, &points, &labels);
    }
    let clusters = (0..count).map(|cluster| members(&labels, cluster));
    let spread = |own: &mut dyn Iterator<Item = usize>| {
        own.fold((0.0, 0.0), |(sum, size), index| (sum + distances[index], size + 1.0))
    };
    let results: [(&str, Value); 4] = [
        ("centroids", centroids.into_iter().map(Value::from_iter).collect()),
        ("clusters", clusters.clone().map(Value::from_iter).collect()),
        (
            "deviations",
            clusters.map(|mut own| spread(&mut own)).map(|(sum, size)| f64::sqrt(sum / size)).collect(),
        ),
        ("labels", labels.iter().map(|label| label + 1).collect()),
    ];
    for (name, value) in results {
        let symbol = vm.symbols.intern(context, name.as_bytes());
        vm.assign(symbol, value)?;
    }
    Ok(sums.into_iter().collect())
}
