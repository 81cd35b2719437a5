//! Numbers with decimal commas and thousands separators. One that can be read in two ways is never guessed.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    Unknown,
    /// Some numbers have a decimal point, and others a decimal comma.
    Mixed,
    Point,
    Comma,
    /// A point is a decimal point, but a comma may be either.
    LikelyPoint,
}

/// `text` with `decimal` as its decimal mark and the other mark, spaces or apostrophes between groups of digits.
fn read(text: &str, decimal: char) -> Option<f64> {
    let (text, scale) = text
        .strip_suffix('%')
        .map_or((text, 1.0), |rest| (rest.trim_end(), 100.0));
    let text = text.replace(['−', '–'], "-");
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let digits = whole.trim_start_matches(['-', '+']);
    let is_separator = |c: char| matches!(c, '.' | ',' | '\'' | '’' | '_') || c.is_whitespace();
    let groups: Vec<&str> = digits.split(is_separator).collect();
    if let [first, ref middle @ .., last] = groups[..] {
        let mut marks = digits.chars().filter(|&c| is_separator(c));
        let is_grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && last.len() == 3
            && middle.iter().all(|group| (2..=3).contains(&group.len()));
        (is_grouped
            && exponent.is_empty()
            && marks
                .next()
                .is_some_and(|mark| marks.all(|other| other == mark)))
        .then_some(())?;
    }
    let plain = format!(
        "{}{}.{fraction}{exponent}",
        &whole[..whole.len() - digits.len()],
        groups.concat()
    );
    plain
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite())
        .map(|value| value / scale)
}

impl Notation {
    pub fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Notation {
        let (mut point, mut comma) = (false, false);
        for cell in cells {
            if (!point && cell.contains(['.', ',']))
                || (!comma && (cell.contains(',') || cell.matches('.').count() > 1))
            {
                let (by_point, by_comma) = (read(cell, '.').is_some(), read(cell, ',').is_some());
                (point, comma) = (
                    point || (by_point && !by_comma),
                    comma || (by_comma && !by_point),
                );
            }
        }
        [
            [Notation::Unknown, Notation::Comma],
            [Notation::Point, Notation::Mixed],
        ][usize::from(point)][usize::from(comma)]
    }

    /// The number, or else the two ways to read it if there are two.
    pub fn read(self, text: &str) -> Result<f64, Option<[f64; 2]>> {
        if let Some(plain) = text.parse::<f64>().ok().filter(|value| {
            value.is_finite()
                && (matches!(self, Notation::Point | Notation::LikelyPoint) || !text.contains('.'))
        }) {
            return Ok(plain);
        }
        match (read(text, '.'), read(text, ','), self) {
            (Some(point), Some(comma), _) if point == comma => Ok(point),
            (Some(value), None, _)
            | (None, Some(value), _)
            | (Some(value), _, Notation::Point)
            | (_, Some(value), Notation::Comma) => Ok(value),
            (Some(point), Some(comma), _) => Err(Some([point, comma])),
            (None, None, _) => Err(None),
        }
    }
}
