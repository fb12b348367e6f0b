//! The calls to Windows that the standard library does not offer.

#![allow(unsafe_code, reason = "no maintained crate gives a file its access list as it is made")]

use std::ffi::{OsStr, c_void};
use std::fs::File;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::{null, null_mut};
use std::{io, slice};

use windows_sys::Win32::Foundation::{GENERIC_READ, GENERIC_WRITE, INVALID_HANDLE_VALUE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, ConvertStringSecurityDescriptorToSecurityDescriptorW, SDDL_REVISION_1,
};
use windows_sys::Win32::Security::{
    GetTokenInformation, SECURITY_ATTRIBUTES, SECURITY_MAX_SID_SIZE, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    CREATE_NEW, CreateDirectoryW, CreateFileW, DELETE, FILE_ATTRIBUTE_NORMAL, FILE_DISPOSITION_INFO,
    FILE_SHARE_DELETE, FileDispositionInfo, MoveFileExW, SetFileInformationByHandle,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};
use windows_sys::core::BOOL;

use crate::Access;

/// Whoever owns the file. On a file server that may be another account than this process's.
const OWNER_RIGHTS: &str = "S-1-3-4";

/// Makes a new file. A private one has its access list from the start, so nobody else can ever have opened it.
pub fn create_file(path: &Path, access: Access) -> io::Result<File> {
    let path = wide(path)?;
    let descriptor = (access == Access::Private).then(|| owner_only("")).transpose()?;
    let attributes = descriptor.as_ref().map(attributes);
    // SAFETY: the path ends in a zero, and it and the descriptor outlive the call.
    let handle = unsafe {
        CreateFileW(
            path.as_ptr(),
            GENERIC_READ | GENERIC_WRITE | DELETE,
            FILE_SHARE_DELETE,
            attributes.as_ref().map_or(null(), std::ptr::from_ref),
            CREATE_NEW,
            FILE_ATTRIBUTE_NORMAL,
            null_mut(),
        )
    };
    if handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the handle is open, and nothing else has it.
    Ok(unsafe { File::from_raw_handle(handle) })
}

/// Makes a folder for the user alone. Files and folders that other programs make in it inherit that.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    let path = wide(path)?;
    let descriptor = owner_only("OICI")?;
    // SAFETY: the path ends in a zero, and it and the descriptor outlive the call.
    checked(unsafe { CreateDirectoryW(path.as_ptr(), &attributes(&descriptor)) })
}

/// Sets or clears the mark by which a file is deleted when its last handle is closed.
pub fn delete_on_close(file: &File, is_marked: bool) -> io::Result<()> {
    let mark = FILE_DISPOSITION_INFO { DeleteFile: is_marked };
    let size = size_of_val(&mark) as u32;
    // SAFETY: the handle is open, and the structure is the one for this class, with its size.
    checked(unsafe {
        SetFileInformationByHandle(file.as_raw_handle(), FileDispositionInfo, (&raw const mark).cast(), size)
    })
}

/// Renames a file, unless the new name is taken.
pub fn rename_if_free(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (wide(from)?, wide(to)?);
    // SAFETY: both paths end in a zero.
    checked(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), 0) })
}

/// Memory that Windows allocated for the caller to free.
struct Allocated(*mut c_void);

impl Drop for Allocated {
    fn drop(&mut self) {
        // SAFETY: it came from `LocalAlloc`, and is freed only here.
        unsafe { LocalFree(self.0) };
    }
}

/// A security descriptor that gives the user and the owner full access (`FA`), and inherits nothing (`P`).
fn owner_only(inheritance: &str) -> io::Result<Allocated> {
    let allow = |account: &str| format!("(A;{inheritance};FA;;;{account})");
    let text = wide(format!("D:P{}{}", allow(&user()?), allow(OWNER_RIGHTS)))?;
    let mut descriptor = null_mut();
    // SAFETY: the text ends in a zero, and the size need not be asked for.
    checked(unsafe {
        ConvertStringSecurityDescriptorToSecurityDescriptorW(
            text.as_ptr(),
            SDDL_REVISION_1,
            &mut descriptor,
            null_mut(),
        )
    })?;
    Ok(Allocated(descriptor))
}

fn attributes(descriptor: &Allocated) -> SECURITY_ATTRIBUTES {
    SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor.0,
        bInheritHandle: 0,
    }
}

/// The security identifier (SID) of this process's user, as text.
fn user() -> io::Result<String> {
    /// Windows writes the SID after the structure that points to it.
    #[repr(C)]
    struct Answer {
        user: TOKEN_USER,
        sid: [u8; SECURITY_MAX_SID_SIZE as usize],
    }

    let mut token = null_mut();
    // SAFETY: a process's handle to itself is always valid.
    checked(unsafe { OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token) })?;
    // SAFETY: the handle is open, and nothing else has it.
    let token = unsafe { OwnedHandle::from_raw_handle(token) };

    let mut answer = Answer { user: TOKEN_USER::default(), sid: [0; _] };
    let room = size_of::<Answer>() as u32;
    // SAFETY: the answer is aligned for a `TOKEN_USER`, and is as large as is said.
    checked(unsafe {
        GetTokenInformation(token.as_raw_handle(), TokenUser, (&raw mut answer).cast(), room, &mut 0)
    })?;

    let mut text = null_mut();
    // SAFETY: the SID is inside the answer, which has not moved.
    checked(unsafe { ConvertSidToStringSidW(answer.user.User.Sid, &mut text) })?;
    let _text = Allocated(text.cast());
    // SAFETY: the text ends in a zero, and nothing past that is read.
    let units = unsafe { slice::from_raw_parts(text, (0..).take_while(|&at| *text.add(at) != 0).count()) };
    Ok(String::from_utf16_lossy(units))
}

/// Text as Windows takes it: UTF-16, with a zero at its end and nowhere else.
fn wide(text: impl AsRef<OsStr>) -> io::Result<Vec<u16>> {
    if text.as_ref().as_encoded_bytes().contains(&0) {
        return Err(io::ErrorKind::InvalidFilename.into());
    }
    Ok(text.as_ref().encode_wide().chain([0]).collect())
}

fn checked(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
