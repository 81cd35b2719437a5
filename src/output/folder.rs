//! The folder of a run's files. They are written aside as the run goes, and replace the earlier ones only when all are whole.

use super::{files, tidy, vtk};
use crate::model::{Domain, Model, Problem};
use crate::outcome::Outcome;
use crate::run::Snapshot;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Lists the files that scn wrote, which are the only ones that it replaces.
const MANIFEST: &str = ".scn-files";

fn is_result(name: &str) -> bool {
    let tables = ["fields", "reports", "sweep", "plan", "funds", "schedule", "criticality"];
    let snapshot =
        name.strip_prefix("fields-").and_then(|rest| rest.strip_suffix(".vtr").or(rest.strip_suffix(".vtp")));
    name == "fields.pvd"
        || name.strip_suffix(".csv").is_some_and(|stem| tables.contains(&stem))
        || snapshot.is_some_and(|number| number.parse::<u32>().is_ok())
}

fn results_in(folder: &Path) -> io::Result<Vec<String>> {
    Ok(folder
        .read_dir()?
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| is_result(name))
        .collect())
}

pub struct Folder<'a> {
    model: &'a Model,
    path: PathBuf,
    aside: tempfile::TempDir,
    fields: Option<csv::Writer<File>>,
    series: Vec<(f64, String)>,
    /// The first write that failed; nothing is written after it.
    state: io::Result<()>,
}

fn earlier_results(path: &Path) -> io::Result<Vec<String>> {
    let (manifest, present) = (fs::read_to_string(path.join(MANIFEST)).unwrap_or_default(), results_in(path)?);
    let own: std::collections::HashSet<&str> = manifest.lines().collect();
    match present.iter().find(|name| !own.contains(name.as_str())) {
        Some(name) => Err(io::Error::other(format!(
            "it holds a `{name}` that scn did not write; move that, or name another folder with --out"
        ))),
        None => Ok(present),
    }
}

fn complaint(path: &Path, error: &io::Error) -> String {
    format!("cannot write to `{}`: {error}", path.display())
}

impl<'a> Folder<'a> {
    pub fn open(model: &'a Model, path: PathBuf) -> Result<Folder<'a>, String> {
        let aside = fs::create_dir_all(&path)
            .and_then(|()| earlier_results(&path))
            .and_then(|_| tempfile::Builder::new().prefix(".unfinished-").tempdir_in(&path));
        Ok(Folder {
            model,
            aside: aside.map_err(|error| complaint(&path, &error))?,
            path,
            fields: None,
            series: vec![],
            state: Ok(()),
        })
    }

    pub fn take(&mut self, snapshot: &Snapshot) {
        if self.state.is_ok() {
            self.state = self.write_fields(snapshot);
        }
    }

    fn write_fields(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        let (Problem::Continuum(problem), output) = (&self.model.problem, &self.model.output) else { return Ok(()) };
        let names: Vec<&str> = problem.fields.iter().map(|field| field.name.as_str()).collect();
        let network = if let Domain::Network(network) = &problem.domain { Some(network) } else { None };
        if output.has_vtk {
            let (bytes, extension) = match problem.domain {
                Domain::Region(_) => {
                    (vtk::region(snapshot, &names, problem.flow.as_ref().map(|flow| flow.velocity)), "vtr")
                }
                _ => (vtk::lines(snapshot, &names, network), "vtp"),
            };
            let name = format!("fields-{:05}.{extension}", self.series.len());
            fs::write(self.aside.path().join(&name), bytes)?;
            self.series.push((snapshot.time.unwrap_or(0.0), name));
        }
        if output.has_csv && self.fields.is_none() {
            let [length, time] = &problem.units;
            let place =
                ["x", "y", "z"].into_iter().take(snapshot.coordinates.len()).map(|axis| tidy::title(axis, length));
            let lead = snapshot.time.map(|_| tidy::title("t", time)).into_iter().chain(network.map(|_| "edge".into()));
            let header =
                lead.chain(place).chain(names.iter().zip(&output.units).map(|(name, unit)| tidy::title(name, unit)));
            self.fields.insert(csv::Writer::from_path(self.aside.path().join("fields.csv"))?).write_record(header)?;
        }
        let Some(table) = &mut self.fields else { return Ok(()) };
        for point in 0..snapshot.coordinates[0].len() {
            let edge = network
                .map(|_| tidy::text(&self.model.members.names[snapshot.ends.partition_point(|&end| end <= point)]));
            let values = snapshot.coordinates.iter().chain(&snapshot.fields).map(|column| tidy::number(column[point]));
            table.write_record(snapshot.time.map(tidy::number).into_iter().chain(edge).chain(values))?;
        }
        Ok(())
    }

    /// A run that has given nothing leaves the earlier files as they are.
    pub fn finish(self, outcome: &Outcome) -> Result<(), String> {
        let path = self.path.clone();
        self.publish(outcome).map_err(|error| complaint(&path, &error))
    }

    fn publish(mut self, outcome: &Outcome) -> io::Result<()> {
        let aside = self.aside.path();
        self.state?;
        self.fields.take().map_or(Ok(()), |mut table| table.flush())?;
        if !self.series.is_empty() {
            fs::write(aside.join("fields.pvd"), vtk::series(&self.series))?;
        }
        for (name, rows) in tidy::tables(outcome).into_iter().filter(|_| self.model.output.has_csv) {
            let mut table = csv::Writer::from_path(aside.join(name))?;
            rows.iter().try_for_each(|row| table.write_record(row))?;
            table.flush()?;
        }
        let (new, old, manifest) = (results_in(aside)?, earlier_results(&self.path)?, self.path.join(MANIFEST));
        if new.is_empty() {
            return Ok(());
        }
        new.iter().try_for_each(|name| File::options().append(true).open(aside.join(name))?.sync_all())?;
        let list = |names: &[String]| {
            (if manifest.exists() { files::replace } else { files::create })(&manifest, names.join("\n").as_bytes())
        };
        list(&[&new[..], &old].concat())?;
        old.iter()
            .filter(|name| !aside.join(name).exists())
            .try_for_each(|name| fs::remove_file(self.path.join(name)))?;
        new.iter().try_for_each(|name| fs::rename(aside.join(name), self.path.join(name)))?;
        list(&new)
    }
}
