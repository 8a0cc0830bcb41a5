//! Writes the seed of each target into `FOLDER/<target>/`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use padded::{Binary, Format, LARGE, Padding, SMALL, Text, Typed};

fn write<F: Format>(folder: &Path, attachment: &str, padding: Padding) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join(F::FILE), F::seed(attachment, padding))
}

fn main() -> io::Result<()> {
    let top = PathBuf::from(env::args_os().nth(1).ok_or_else(|| io::Error::other("usage: seeds FOLDER"))?);
    macro_rules! seeds {
        ($puzzle:ident, $small:ident, $large:ident, $format:ty, $attachment:expr) => {
            write::<$format>(&top.join(stringify!($small)), $attachment, SMALL)?;
            write::<$format>(&top.join(stringify!($large)), $attachment, LARGE)?;
        };
    }
    padded::for_each_puzzle!(seeds);
    Ok(())
}
