//! Just enough of Thrift's compact protocol, and of Parquet's encodings, to find the sizes that they claim.

/// The compact protocol's types.
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I32: u8 = 5;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const STRUCT: u8 = 12;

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

    fn skip_value(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            TRUE | FALSE => Some(()),
            BYTE => self.skip(1),
            4..=6 => self.varint().map(drop),
            BINARY => self.varint().and_then(|length| self.skip(length)),
            STRUCT if depth > 0 => loop {
                match self.field(&mut 0)? {
                    0 => return Some(()),
                    kind => self.skip_value(kind, depth - 1)?,
                }
            },
            _ => None,
        }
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
        let elements = match self.byte()? >> 4 {
            15 => self.varint()?,
            few => few.into(),
        };
        // For each open group, the children still to come.
        let (mut open, mut deepest) = (Vec::new(), 0);
        for _ in 0..elements {
            let (mut id, mut children) = (0, 0);
            loop {
                match (self.field(&mut id)?, id) {
                    (0, _) => break,
                    (I32, CHILDREN) => children = self.varint()? >> 1,
                    (kind @ I32, 1..=3 | 6..=9) | (kind @ BINARY, 4) | (kind, 10..) => {
                        self.skip_value(kind, 8)?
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
