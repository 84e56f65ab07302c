//! Whole files and folders.

use std::ffi::OsString;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::prelude::*;
use super::regex::Pattern;
use crate::engine::{Access, FileInfo, Host, HostResult, Stream};
use crate::newlisp::evaluator::{Cause, offset};

pub const TABLE: &[Builtin] = &[
    Effect.of("read-file", read_file),
    Effect.of("write-file", |vm, args| write_file(vm, args, Access::Write)),
    Effect.of("append-file", |vm, args| write_file(vm, args, Access::Append)),
    Effect.of("copy-file", copy_file),
    Effect.of("rename-file", rename_file),
    Effect.of("delete-file", |vm, args| change(vm, args, |host, path| host.remove_file(path))),
    Effect.of("remove-dir", |vm, args| change(vm, args, |host, path| host.remove_folder(path))),
    Effect.of("change-dir", |vm, args| change(vm, args, |host, path| host.change_folder(path))),
    Effect.of("make-dir", make_dir),
    Effect.of("directory", directory),
    Effect.of("directory?", |vm, mut args| Ok(info(vm, &mut args)?.is_some_and(|info| info.is_dir()).into())),
    Effect.of("file?", is_file),
    Effect.of("file-info", file_info),
    Effect.of("real-path", real_path),
];

pub fn os_string(text: &Str) -> OsString {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.text()).to_owned();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(text.text()).into_owned().into();
}

pub fn path_of(vm: &Vm, name: &Str) -> Eval<PathBuf> {
    if name.starts_with(b"http://") || name.starts_with(b"https://") {
        return Err(vm.raise(Cause::Unsupported("http://")));
    }
    let mut name = name.clone();
    if name.starts_with(b"file://") {
        name.splice(0.."file://".len(), b"");
    }
    Ok(os_string(&name).into())
}

pub fn path(vm: &mut Vm, args: &mut Args) -> Eval<PathBuf> {
    args.string(vm).and_then(|name| path_of(vm, &name))
}

pub fn read_to_end(vm: &Vm, file: &mut dyn Stream) -> Eval<Option<Vec<u8>>> {
    const CHUNK: u64 = 1 << 20;
    let mut bytes = Vec::new();
    loop {
        match vm.attempt(Read::take(&mut *file, CHUNK).read_to_end(&mut bytes).map_err(Into::into))? {
            Some(0) => return Ok(Some(bytes)),
            Some(count) => vm.reserve::<u8>(count)?,
            None => return Ok(None),
        }
    }
}

fn contents(vm: &Vm, path: &Path) -> Eval<Option<Vec<u8>>> {
    vm.attempt(vm.host.open(path, Access::Read))?.map_or(Ok(None), |mut file| read_to_end(vm, &mut *file))
}

/// Whether it succeeded.
pub fn store(vm: &Vm, path: &Path, access: Access, bytes: &[u8]) -> Eval<bool> {
    Ok(vm.attempt(vm.host.open(path, access).and_then(|mut file| Ok(file.write_all(bytes)?)))?.is_some())
}

fn read_file(vm: &mut Vm, mut args: Args) -> Eval {
    let path = path(vm, &mut args)?;
    contents(vm, &path).map(Value::from)
}

fn write_file(vm: &mut Vm, mut args: Args, access: Access) -> Eval {
    let (path, text) = (path(vm, &mut args)?, args.string(vm)?);
    Ok(store(vm, &path, access, &text)?.then_some(text.len()).into())
}

fn copy_file(vm: &mut Vm, mut args: Args) -> Eval {
    let (from, to) = (path(vm, &mut args)?, path(vm, &mut args)?);
    contents(vm, &from)?.map_or(Ok(false), |bytes| store(vm, &to, Access::Write, &bytes)).map(Value::from)
}

fn change(vm: &mut Vm, mut args: Args, request: impl FnOnce(&dyn Host, &Path) -> HostResult<()>) -> Eval {
    let path = path(vm, &mut args)?;
    Ok(vm.attempt(request(&*vm.host, &path))?.is_some().into())
}

fn rename_file(vm: &mut Vm, mut args: Args) -> Eval {
    let (from, to) = (path(vm, &mut args)?, path(vm, &mut args)?);
    Ok(vm.attempt(vm.host.rename(&from, &to))?.is_some().into())
}

fn make_dir(vm: &mut Vm, mut args: Args) -> Eval {
    let (path, mode) = (path(vm, &mut args)?, args.optional(vm, Args::int)?);
    Ok(vm.attempt(vm.host.make_folder(&path, mode.map(|mode| mode as u32)))?.is_some().into())
}

fn directory(vm: &mut Vm, mut args: Args) -> Eval {
    let folder = if args.is_empty() { ".".into() } else { path(vm, &mut args)? };
    let filter = args.optional(vm, Args::string)?;
    let options = args.optional(vm, Args::value)?.unwrap_or(Value::Int(0));
    let filter = filter.map(|filter| Pattern::new(vm, &filter, &options)).transpose()?;
    let Some(names) = vm.attempt(vm.host.list_folder(&folder))? else { return Ok(Value::Nil) };
    vm.spend(20 * names.len())?;
    let mut listed = Vec::new();
    for name in [".".into(), "..".into()].iter().chain(&names).map(|name: &OsString| name.as_encoded_bytes())
    {
        if filter
            .as_ref()
            .map_or(Ok(true), |filter| filter.capture(vm, name, 0).map(|found| found.is_some()))?
        {
            listed.push(Value::string(name));
        }
    }
    Ok(Value::list(listed))
}

fn info(vm: &mut Vm, args: &mut Args) -> Eval<Option<FileInfo>> {
    let path = path(vm, args)?;
    vm.attempt(vm.host.file_info(&path, true))
}

/// With a true second argument, gives the name of a regular file.
fn is_file(vm: &mut Vm, mut args: Args) -> Eval {
    let name = args.string(vm)?;
    let info = vm.attempt(vm.host.file_info(&path_of(vm, &name)?, true))?;
    if args.flag(vm)? {
        return Ok(info.filter(FileInfo::is_file).map(|_| Value::Str(name)).into());
    }
    Ok(info.is_some().into())
}

/// Size, mode, device, user, group, and the times of access, modification and status change.
fn fields(info: &FileInfo) -> [i64; 8] {
    let seconds = |time: std::io::Result<SystemTime>| {
        time.ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).map_or(0, |age| age.as_secs() as i64)
    };
    #[cfg(unix)]
    let (mode, device, user, group, changed) = {
        use std::os::unix::fs::MetadataExt;
        (info.mode().into(), info.rdev() as i64, info.uid().into(), info.gid().into(), info.ctime())
    };
    #[cfg(not(unix))]
    let (mode, device, user, group, changed) = (0, 0, 0, 0, seconds(info.created()));
    [
        info.len() as i64,
        mode,
        device,
        user,
        group,
        seconds(info.accessed()),
        seconds(info.modified()),
        changed,
    ]
}

fn file_info(vm: &mut Vm, mut args: Args) -> Eval {
    let (path, index, follows) = (path(vm, &mut args)?, args.optional(vm, Args::int)?, args.flag(vm)?);
    let Some(fields) = vm.attempt(vm.host.file_info(&path, follows))?.as_ref().map(fields) else {
        return Ok(Value::Nil);
    };
    let Some(index) = index else { return Ok(fields.into_iter().collect()) };
    offset(index, fields.len()).map(|at| fields[at].into()).ok_or_else(|| vm.error(Code::ListIndex))
}

/// With a true second argument, looks for a program along `PATH`.
fn real_path(vm: &mut Vm, mut args: Args) -> Eval {
    let name = if args.is_empty() { ".".into() } else { path(vm, &mut args)? };
    let spelled = |path: PathBuf| Value::string(path.as_os_str().as_encoded_bytes());
    if !args.flag(vm)? {
        return Ok(vm.attempt(vm.host.real_path(&name))?.map(spelled).into());
    }
    let folders = vm.require(vm.host.variable("PATH".as_ref()))?.unwrap_or_default();
    for program in std::env::split_paths(&folders).map(|folder| folder.join(&name)) {
        if vm.attempt(vm.host.file_info(&program, true))?.is_some_and(|info| info.is_file()) {
            return Ok(spelled(program));
        }
    }
    Ok(Value::Nil)
}
