//! The figures of one run, as a markdown table.

#[derive(Clone, Copy)]
pub enum Goal {
    AtLeast(f64),
    AtMost(f64),
    None,
}

impl Goal {
    fn judge(self, value: f64, unit: &str) -> String {
        let (sign, bound, is_met) = match self {
            Self::AtLeast(bound) => ("≥", bound, value >= bound),
            Self::AtMost(bound) => ("≤", bound, value <= bound),
            Self::None => return String::new(),
        };
        format!("{sign} {bound}{unit}: {}", if is_met { "met" } else { "MISSED" })
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    percentile(&mut values, 50)
}

pub fn percentile(values: &mut [f64], percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied().unwrap_or(f64::NAN)
}

/// Three significant digits, or the whole number.
fn figure(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

#[derive(Default)]
pub struct Report(Vec<[String; 5]>);

impl Report {
    fn add(&mut self, row: [String; 5]) {
        eprintln!("{}", row.join(" | "));
        self.0.push(row);
    }

    /// The ratio is how many times as fast we are: `unit` is a rate when it ends in `/s`, else a time.
    pub fn against(
        &mut self,
        work: &str,
        ours: f64,
        (peer, theirs): (&str, f64),
        unit: &str,
        goal: Goal,
    ) {
        let ratio = if unit.ends_with("/s") { ours / theirs } else { theirs / ours };
        let (ours, theirs) =
            (format!("{} {unit}", figure(ours)), format!("{peer} {} {unit}", figure(theirs)));
        self.add([
            work.into(),
            ours,
            theirs,
            format!("{}×", figure(ratio)),
            goal.judge(ratio, "×"),
        ]);
    }

    pub fn absolute(&mut self, work: &str, value: f64, unit: &str, goal: Goal) {
        let unit = format!(" {unit}");
        self.add([
            work.into(),
            figure(value) + &unit,
            String::new(),
            String::new(),
            goal.judge(value, &unit),
        ]);
    }

    /// A cost at ten times the work, beside the same cost at the usual size.
    pub fn growth(&mut self, work: &str, large: f64, small: f64, unit: &str) {
        let (ours, base) = (
            format!("{} {unit}", figure(large)),
            format!("a tenth of it {} {unit}", figure(small)),
        );
        let growth = large / small;
        self.add([
            work.into(),
            ours,
            base,
            format!("grows {}×", figure(growth)),
            Goal::AtMost(10.0).judge(growth, "×"),
        ]);
    }

    pub fn print(&self) {
        println!("| Work | Fedipost | Beside | Ratio | Target |\n|---|---|---|---|---|");
        self.0.iter().for_each(|row| println!("| {} |", row.join(" | ")));
    }
}
