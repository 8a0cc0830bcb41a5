//! Calendar arithmetic with jiff, in a zone with daylight saving time or a fixed offset.

use std::hint::black_box;

use jiff::civil::{DateTime, Weekday};
use jiff::tz::{Offset, TimeZone};
use jiff::{Error, RoundMode, SignedDuration, Span, SpanRound, Unit};
use jiff::{ZonedDateTime, ZonedDateTimeDifference, ZonedDateTimeRound};

inputs! {
    pub struct Moment { pub year: i16, pub month: i8, pub day: i8, pub hour: i8, pub minute: i8, pub zone: Zone }
    pub enum Zone { Utc, Fixed(i32), NewYork, Sydney }
    pub enum Part { Years(i16), Months(i32), Weeks(i32), Days(i32), Hours(i32), Minutes(i64), Seconds(i64), Nanos(i64) }
    pub enum Precision { Year, Month, Week, Day, Hour, Minute, Second, Milli, Nano }
    pub enum Mode { Ceil, Floor, Expand, Trunc, HalfCeil, HalfFloor, HalfExpand, HalfEven }
    pub struct Rounding { pub smallest: Precision, pub mode: Mode, pub increment: u16 }
    pub enum DateOp {
        Add(Vec<Part>),
        Subtract(Vec<Part>),
        AddDuration(i64),
        Round(Rounding),
        Until(Moment, Precision, Rounding),
        RoundSpan(Vec<Part>, Precision, Rounding),
        Total(Vec<Part>, Precision),
        AddSpans(Vec<Part>, Vec<Part>),
        MoveTo(Zone),
        NthWeekday(i32, i8),
        NthWeekdayOfMonth(i8, i8),
        SetDayOfYear(i16),
        EndOfDay,
        LastOfMonth,
        Print(Vec<Part>),
    }
}

pub fn dates((start, ops): &(Moment, Vec<DateOp>)) {
    let Ok(mut now) = start.zoned() else { return };
    for op in ops {
        now = apply(op, &now).unwrap_or(now);
    }
}

fn apply(op: &DateOp, now: &ZonedDateTime) -> Result<ZonedDateTime, Error> {
    macro_rules! rounded {
        ($options:expr, $how:expr) => {
            $options.smallest($how.smallest.unit()).mode($how.mode.mode()).increment($how.increment.into())
        };
    }
    match op {
        DateOp::Add(parts) => now.checked_add(span(parts)?),
        DateOp::Subtract(parts) => now.checked_sub(span(parts)?),
        DateOp::AddDuration(millis) => now.checked_add(SignedDuration::from_millis(*millis)),
        DateOp::Round(how) => now.round(rounded!(ZonedDateTimeRound::new(), how)),
        DateOp::Until(other, largest, how) => {
            let other = other.zoned()?;
            now.checked_add(
                now.until(rounded!(ZonedDateTimeDifference::new(&other), how).largest(largest.unit()))?,
            )
        }
        DateOp::RoundSpan(parts, largest, how) => now.checked_add(
            span(parts)?.round(rounded!(SpanRound::new(), how).largest(largest.unit()).relative(now))?,
        ),
        DateOp::Total(parts, unit) => {
            span(parts)?.total((unit.unit(), now)).map(black_box).map(|_| now.clone())
        }
        DateOp::AddSpans(first, second) => now.checked_add(span(first)?.checked_add((span(second)?, now))?),
        DateOp::MoveTo(zone) => Ok(now.with_time_zone(zone.time_zone()?)),
        DateOp::NthWeekday(nth, day) => now.nth_weekday(*nth, Weekday::from_monday_one_offset(*day)?),
        DateOp::NthWeekdayOfMonth(nth, day) => {
            now.nth_weekday_of_month(*nth, Weekday::from_monday_one_offset(*day)?)
        }
        DateOp::SetDayOfYear(day) => now.with().day_of_year(*day).build(),
        DateOp::EndOfDay => now.end_of_day(),
        DateOp::LastOfMonth => now.last_of_month(),
        DateOp::Print(parts) => {
            let span = span(parts)?;
            black_box(format!("{now} {span} {}", span.to_friendly()));
            Ok(now.clone())
        }
    }
}

fn span(parts: &[Part]) -> Result<Span, Error> {
    parts.iter().try_fold(Span::new(), |span, part| match *part {
        Part::Years(count) => span.try_years(count),
        Part::Months(count) => span.try_months(count),
        Part::Weeks(count) => span.try_weeks(count),
        Part::Days(count) => span.try_days(count),
        Part::Hours(count) => span.try_hours(count),
        Part::Minutes(count) => span.try_minutes(count),
        Part::Seconds(count) => span.try_seconds(count),
        Part::Nanos(count) => span.try_nanoseconds(count),
    })
}

impl Moment {
    fn zoned(&self) -> Result<ZonedDateTime, Error> {
        self.zone.time_zone()?.to_zoned_datetime(DateTime::new(
            self.year,
            self.month,
            self.day,
            self.hour,
            self.minute,
            0,
            0,
        )?)
    }
}

impl Zone {
    fn time_zone(&self) -> Result<TimeZone, Error> {
        match *self {
            Self::Utc => Ok(TimeZone::UTC),
            Self::Fixed(seconds) => Offset::from_seconds(seconds).map(TimeZone::fixed),
            Self::NewYork => TimeZone::posix("EST5EDT,M3.2.0,M11.1.0"),
            Self::Sydney => TimeZone::posix("AEST-10AEDT,M10.1.0,M4.1.0/3"),
        }
    }
}

impl Precision {
    fn unit(&self) -> Unit {
        use Unit::*;
        [Year, Month, Week, Day, Hour, Minute, Second, Millisecond, Nanosecond][self.clone() as usize]
    }
}

impl Mode {
    fn mode(&self) -> RoundMode {
        use RoundMode::*;
        [Ceil, Floor, Expand, Trunc, HalfCeil, HalfFloor, HalfExpand, HalfEven][self.clone() as usize]
    }
}
