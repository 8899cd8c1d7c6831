
// The time axis of a Gantt chart. It bends at each end of a fold, so a place along it is not a tick.

function interpolated(value, from, to) {
  let low = 0;
  let high = from.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (from[middle] <= value) low = middle;
    else high = middle;
  }
  return to[low] + ((value - from[low]) * (to[high] - to[low])) / (from[high] - from[low] || 1);
}

class Axis {
  constructor(bends, along) {
    this.bends = bends;
    this.along = along;
    this.length = along.at(-1);
    this.folds = bends.flatMap((end, i) => (i > 0 && i % 2 === 0 ? [[bends[i - 1], end]] : []));
  }

  place(tick) {
    return interpolated(tick, this.bends, this.along);
  }

  tick(place) {
    return interpolated(place, this.along, this.bends);
  }

  unfolded() {
    const ends = [this.bends[0], this.bends.at(-1)];
    return new Axis(ends, [0, ends[1] - ends[0]]);
  }
}

const STEPS = [1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400, 21_600, 43_200];
const MONDAY = 4 * DAY; // 1970 began on a Thursday
const every = (step, offset = 0) => ({
  floor: (date) => Math.floor((date - offset) / step) * step + offset,
  next: (date) => date + step,
});
const everyMonth = (months) => {
  const moved = (date, by) => {
    const day = utc(date);
    return Date.UTC(day.getUTCFullYear(), Math.floor(day.getUTCMonth() / months) * months + by) / 1000;
  };
  return { floor: (date) => moved(date, 0), next: (date) => moved(date, months) };
};
const dayNumber = (date) => String(utc(date).getUTCDate());
const monthName = (date) => MONTHS[utc(date).getUTCMonth()];
const yearName = (date) => String(utc(date).getUTCFullYear());
const weekday = (date) => WEEKDAYS[utc(date).getUTCDay()];

// Each names a cell of the calendar in several ways, the fullest first.
const DAYS = { ...every(DAY), names: (date) => [dayText(date), `${weekday(date)} ${dayNumber(date)}`, dayNumber(date)] };
const WEEKS = { ...every(7 * DAY, MONDAY), names: (date) => [dayText(date).slice(4), dayNumber(date)] };
const WHOLE_MONTHS = { ...everyMonth(1), names: (date) => [`${monthName(date)} ${yearName(date)}`, monthName(date)] };
const YEARS = { ...everyMonth(12), names: (date) => [yearName(date)] };

function cells(unit, first, last) {
  const found = [];
  for (let date = unit.floor(dateOf(first)); date < dateOf(last); date = unit.next(date)) {
    found.push({ start: tickOf(date), end: tickOf(unit.next(date)), names: unit.names(date) });
  }
  return found;
}

// The two rows above a chart that shows the ticks `first` to `last` in `width` pixels, at `scale` pixels to a tick.
// The upper has cells. The lower has cells too, or moments, which have no end.
function scaleRows(first, last, width, scale) {
  if (!dated()) {
    const rough = 80 / scale / DATA.clock.perUnit;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].find((times) => times * power >= rough) * power * DATA.clock.perUnit;
    const lower = [];
    for (let i = Math.ceil(first / step); i * step <= last; i++) {
      lower.push({ start: i * step, names: [numberText((i * step) / DATA.clock.perUnit + 0)] });
    }
    return { upper: [{ start: first, end: last, names: [DATA.clock.title] }], lower };
  }
  const dayWidth = width / (((last - first) * DATA.clock.seconds) / DAY);
  const step = STEPS.find((seconds) => (seconds / DATA.clock.seconds) * scale >= 56);
  if (dayWidth > 75) {
    const times = step ? cells({ ...every(step), names: (date) => [timeText(date)] }, first, last) : [];
    return { upper: cells(DAYS, first, last), lower: times.map(({ start, names }) => ({ start, names })) };
  }
  const lower = dayWidth > 12 ? DAYS : dayWidth > 2.5 ? WEEKS : dayWidth > 0.3 ? WHOLE_MONTHS : null;
  const upper = dayWidth > 2.5 ? WHOLE_MONTHS : YEARS;
  return { upper: cells(upper, first, last), lower: lower ? cells(lower, first, last) : [] };
}
