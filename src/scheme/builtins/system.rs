//! The world outside: files, the environment, the clock, chance and processes, all through the host.

use std::ffi::OsStr;
use std::time::{Duration, UNIX_EPOCH};

use num_bigint::{BigInt, Sign};

use super::ports::on_file;
use crate::engine::HostError;
use crate::scheme::evaluator::library::{Primitive, fixed, ranged};
use crate::scheme::evaluator::number::Real;
use crate::scheme::evaluator::runtime::{Runtime, natural};
use crate::scheme::evaluator::signal::{Outcome, Signal, wrong_type};
use crate::scheme::evaluator::value::Value;

pub const TABLE: &[Primitive] = &[
    fixed("file-exists?", 1, |rt, a| {
        on_file(rt, a[0], |path| match rt.host.file_info(path, true) {
            Err(HostError::Io(_)) => Ok(Value::FALSE),
            found => found.map(|_| Value::TRUE),
        })
    }),
    fixed("delete-file", 1, |rt, a| {
        on_file(rt, a[0], |path| rt.host.remove_file(path)).map(|()| Value::UNSPECIFIED)
    }),
    fixed("rename-file", 2, |rt, a| {
        let target = rt.text(a[1])?;
        on_file(rt, a[0], |path| rt.host.rename(path, target.as_ref())).map(|()| Value::UNSPECIFIED)
    }),
    fixed("mkdir", 1, |rt, a| {
        on_file(rt, a[0], |path| rt.host.make_folder(path, None)).map(|()| Value::UNSPECIFIED)
    }),
    fixed("rmdir", 1, |rt, a| {
        on_file(rt, a[0], |path| rt.host.remove_folder(path)).map(|()| Value::UNSPECIFIED)
    }),
    fixed("getcwd", 0, |rt, _| string(rt, rt.host.real_path(".".as_ref())?.as_os_str())),
    fixed("command-line program-arguments", 0, |rt, _| {
        let arguments =
            rt.host.arguments()?.iter().map(|argument| string(rt, argument)).collect::<Outcome<Vec<_>>>()?;
        rt.make_list(&arguments)
    }),
    fixed("get-environment-variable getenv", 1, |rt, a| {
        rt.host.variable(rt.text(a[0])?.as_ref())?.map_or(Ok(Value::FALSE), |value| string(rt, &value))
    }),
    fixed("get-environment-variables", 0, |rt, _| {
        rt.host.variables()?.iter().try_rfold(Value::NIL, |rest, (name, value)| {
            let (name, value) = (string(rt, name)?, string(rt, value)?);
            let entry = rt.heap.cons(name, value);
            Ok(rt.heap.cons(entry, rest))
        })
    }),
    fixed("setenv", 2, |rt, a| {
        let value = a[1].is_true().then(|| rt.text(a[1])).transpose()?;
        rt.host.set_variable(rt.text(a[0])?.as_ref(), value.as_deref().map(OsStr::new))?;
        Ok(Value::UNSPECIFIED)
    }),
    fixed("system", 1, |rt, a| {
        let status = rt.host.shell(rt.text(a[0])?.as_ref(), None, false)?.status;
        rt.make_number(status.map_or(-1, |status| i64::from(status) << 8))
    }),
    fixed("getpid", 0, |rt, _| Ok(Value::small(rt.host.process_id()? as usize))),
    fixed("current-second", 0, |rt, _| rt.make_number(now(rt)?.as_secs_f64())),
    fixed("current-time", 0, |rt, _| Ok(Value::small(now(rt)?.as_secs() as usize))),
    fixed("current-jiffy get-internal-real-time get-internal-run-time", 0, |rt, _| {
        Ok(Value::small(now(rt)?.as_micros() as usize))
    }),
    fixed("usleep", 1, |rt, a| {
        Ok(rt.host.sleep(Duration::from_micros(natural(a[0])? as u64)).map(|()| Value::ZERO)?)
    }),
    ranged("random", 1, 2, random),
    ranged("emergency-exit primitive-exit", 0, 1, |_, a| {
        let status = a.first().map_or(0, |&status| status.as_fixnum().unwrap_or((!status.is_true()).into()));
        Err(Box::new(Signal::Exit(status as i32)))
    }),
];

fn string(rt: &mut Runtime, text: &OsStr) -> Outcome {
    rt.make_string(&text.to_string_lossy())
}

fn now(rt: &Runtime) -> Outcome<Duration> {
    Ok(rt.host.now()?.duration_since(UNIX_EPOCH).unwrap_or_default())
}

fn random(rt: &mut Runtime, a: &[Value]) -> Outcome {
    match rt.real(a[0])? {
        Real::Float(limit) => rt.make_number((rt.host.entropy()? >> 11) as f64 / (1u64 << 53) as f64 * limit),
        limit if limit.is_integer() && limit.sign().is_some_and(|sign| sign.is_gt()) => {
            // A spare word makes the bias of the remainder negligible.
            let words = (0..=limit.words()).map(|_| rt.host.entropy().map(u64::to_le_bytes));
            let bits =
                BigInt::from_bytes_le(Sign::Plus, words.collect::<Result<Vec<_>, _>>()?.as_flattened());
            rt.make_number(bits % rt.exact_integer(a[0])?)
        }
        _ => Err(wrong_type("a positive integer or a float", a[0])),
    }
}
