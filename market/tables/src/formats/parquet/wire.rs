//! Just enough of Thrift's compact protocol, and of Parquet's encodings, to find the sizes that they claim.

/// The compact protocol's types.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const MAP: u8 = 11;
const STRUCT: u8 = 12;

const MAX_DEPTH: usize = 12;

/// A struct's fields: each one's number, its type, and the shape of any structs that it holds.
#[derive(Clone, Copy)]
struct Shape(&'static [(u8, u8, Option<Shape>)]);

const FILE: Shape =
    Shape(&[(1, I32, None), (2, LIST, None), (3, I64, None), (4, LIST, Some(GROUP)), (5, LIST, Some(NOTE))]);
const NOTE: Shape = Shape(&[(1, BINARY, None), (2, BINARY, None)]);
const GROUP: Shape = Shape(&[(1, LIST, Some(CHUNK)), (2, I64, None), (3, I64, None)]);
const CHUNK: Shape = Shape(&[(2, I64, None), (3, STRUCT, Some(COLUMN))]);
const COLUMN: Shape = Shape(&[
    (1, I32, None),
    (2, LIST, None),
    (3, LIST, None),
    (4, I32, None),
    (5, I64, None),
    (6, I64, None),
    (7, I64, None),
    (9, I64, None),
    (11, I64, None),
]);
/// The number of the struct that names a cipher, in a file and in a chunk alike.
const ENCRYPTION: u64 = 8;

#[derive(Default)]
pub(super) struct Footer {
    pub bytes: Vec<u8>,
    /// The structs in its lists.
    pub structs: u64,
    pub encrypted: bool,
}

/// The bytes not read yet. Every method gives `None` for bytes that no writer would produce.
pub(super) struct Wire<'a>(pub &'a [u8]);

impl Wire<'_> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn skip(&mut self, bytes: u64) -> Option<()> {
        self.0.split_off(..usize::try_from(bytes).ok()?).map(drop)
    }

    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// The next field's type, or 0 at the end of a struct. Advances `id` to the field's.
    fn field(&mut self, id: &mut u64) -> Option<u8> {
        let header = self.byte()?;
        if header != 0 {
            *id = if header >> 4 == 0 { self.varint()? >> 1 } else { *id + u64::from(header >> 4) };
        }
        Some(header & 0xf)
    }

    /// A struct's next field, which must be a 32-bit integer. Only its size is kept, not its sign.
    fn integer_field(&mut self) -> Option<u64> {
        (self.field(&mut 0)? == I32).then(|| self.varint())?.map(|zigzag| zigzag >> 1)
    }

    /// Skips a value, and counts the structs in its lists. A list that claims more entries than it has runs out of bytes.
    fn skip_value(&mut self, kind: u8, depth: usize) -> Option<u64> {
        let mut structs = 0;
        match kind {
            TRUE | FALSE => {}
            BYTE => self.skip(1)?,
            4..=6 => self.varint().map(drop)?,
            DOUBLE => self.skip(8)?,
            BINARY => self.varint().and_then(|length| self.skip(length))?,
            LIST | SET | MAP if depth > 0 => {
                let (entries, kinds) = if kind == MAP { self.map()? } else { self.list()? };
                for &kind in (0..entries).flat_map(|_| &kinds) {
                    structs += u64::from(kind == STRUCT) + self.skip_value(kind.max(BYTE), depth - 1)?;
                }
            }
            STRUCT if depth > 0 => {
                while let kind @ 1.. = self.field(&mut 0)? {
                    structs += self.skip_value(kind, depth - 1)?;
                }
            }
            _ => return None,
        }
        Some(structs)
    }

    /// A list's length, and the type of an entry.
    fn list(&mut self) -> Option<(u64, Vec<u8>)> {
        let header = self.byte()?;
        Some((if header >> 4 == 15 { self.varint()? } else { (header >> 4).into() }, vec![header & 0xf]))
    }

    /// A map's length, and the types of a key and of a value.
    fn map(&mut self) -> Option<(u64, Vec<u8>)> {
        let entries = self.varint()?;
        let kinds = if entries > 0 { self.byte()? } else { 0 };
        Some((entries, vec![kinds >> 4, kinds & 0xf]))
    }

    /// A file's footer with only the fields that are needed, each of its right type. The library goes by a
    /// field's number alone, and some writers have given numbers to fields of their own.
    pub fn footer(&mut self) -> Option<Footer> {
        let mut footer = Footer::default();
        self.copy_struct(FILE, &mut footer).map(|()| footer)
    }

    fn copy_struct(&mut self, shape: Shape, out: &mut Footer) -> Option<()> {
        let mut id = 0;
        while let kind @ 1.. = self.field(&mut id)? {
            out.encrypted |= (id, kind) == (ENCRYPTION, STRUCT);
            let Some(&(id, _, inner)) = shape.0.iter().find(|field| (field.0.into(), field.1) == (id, kind))
            else {
                self.skip_value(kind, MAX_DEPTH)?;
                continue;
            };
            out.bytes.extend([kind, 2 * id]);
            let start = self.0;
            let (structs, to_copy) = match (inner, kind) {
                (None, _) => self.skip_value(kind, MAX_DEPTH).map(|structs| (structs, 0))?,
                (Some(_), STRUCT) => (0, 1),
                _ => self
                    .list()
                    .filter(|(entries, kinds)| *entries == 0 || kinds == &[STRUCT])
                    .map(|list| (list.0, list.0))?,
            };
            out.bytes.extend(&start[..start.len() - self.0.len()]);
            (0..to_copy).try_for_each(|_| self.copy_struct(inner?, out))?;
            out.structs += structs;
        }
        out.bytes.push(0);
        Some(())
    }

    /// From a page's header, its size once unpacked.
    pub fn page_size(&mut self) -> Option<u64> {
        self.integer_field().and_then(|_page_type| self.integer_field())
    }

    /// From a file's footer, how deeply its schema is nested.
    pub fn schema_depth(&mut self) -> Option<usize> {
        const CHILDREN: u64 = 5;
        let _version = self.integer_field()?;
        (self.byte()? == 0x10 | LIST).then_some(())?;
        let (elements, _) = self.list()?;
        // For each open group, the children still to come.
        let (mut open, mut deepest) = (Vec::new(), 0);
        for _ in 0..elements {
            let (mut id, mut children) = (0, 0);
            loop {
                match (self.field(&mut id)?, id) {
                    (0, _) => break,
                    (I32, CHILDREN) => children = self.varint()? >> 1,
                    (kind @ I32, 1..=3 | 6..=9) | (kind @ BINARY, 4) | (kind, 10..) => {
                        self.skip_value(kind, 8)?;
                    }
                    _ => return None,
                }
            }
            if let Some(left) = open.last_mut() {
                *left -= 1;
            }
            open.push(children);
            deepest = deepest.max(open.len());
            while open.pop_if(|left| *left == 0).is_some() {}
        }
        Some(deepest)
    }

    /// Skips a run of levels, which its length precedes.
    pub fn skip_levels(&mut self) -> Option<()> {
        let length = u32::from_le_bytes(*self.0.first_chunk()?);
        self.skip(4 + u64::from(length))
    }

    /// Skips a run of delta-packed integers, if it claims no more than `most`.
    pub fn skip_deltas(&mut self, most: u64) -> Option<()> {
        let (block, miniblocks, count, _first) =
            (self.varint()?, self.varint()?, self.varint()?, self.varint()?);
        let per_miniblock = block.checked_div(miniblocks).filter(|&size| size > 0 && count <= most)?;
        let mut left = count.saturating_sub(1);
        while left > 0 {
            let _least = self.varint()?;
            for &width in self.0.split_off(..usize::try_from(miniblocks).ok()?)? {
                if left > 0 {
                    self.skip(per_miniblock.checked_mul(width.into())? / 8)?;
                    left = left.saturating_sub(per_miniblock);
                }
            }
        }
        Some(())
    }
}
