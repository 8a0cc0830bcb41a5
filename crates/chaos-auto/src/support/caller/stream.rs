//! A reader and writer that looks at the buffers that it is given, and may report more than it has done.

use std::io;

use super::acts::callback;
use super::look::look;

pub struct Stream {
    bytes: io::Cursor<Vec<u8>>,
    excess: Option<u16>,
}

impl Stream {
    /// `excess` is added to its first count of bytes.
    pub fn new(bytes: Vec<u8>, excess: Option<u16>) -> Self {
        Self { bytes: io::Cursor::new(bytes), excess }
    }

    fn receive(&mut self, buffer: &[u8]) -> io::Result<usize> {
        look(buffer);
        if callback() { Err(io::ErrorKind::Other.into()) } else { Ok(self.excess.take().unwrap_or(0).into()) }
    }
}

impl io::Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.receive(buffer)? + self.bytes.read(buffer)?)
    }
}

impl io::BufRead for Stream {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if callback() { Ok(&[]) } else { self.bytes.fill_buf() }
    }

    fn consume(&mut self, amount: usize) {
        self.bytes.consume(amount);
    }
}

impl io::Write for Stream {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        Ok(self.receive(buffer)? + buffer.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.receive(&[]).map(drop)
    }
}

impl io::Seek for Stream {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}
