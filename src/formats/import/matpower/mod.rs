//! A MATPOWER case is a program. Many convert their units in statements that follow the tables, and `powerio-tx`
//! reads only the tables.

mod expression;

use std::collections::HashMap;

use expression::{Matrix, Parser, combined, number};

/// The fields that an import reads.
const FIELDS: [&str; 6] =
    ["mpc.baseMVA", "mpc.bus", "mpc.gen", "mpc.branch", "mpc.gencost", "mpc.dcline"];
/// The names of the columns of each table, from the first.
const COLUMNS: [&str; 4] = [
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "MODEL STARTUP SHUTDOWN NCOST COST",
];

/// The case with its statements carried out, or as it is if none changes a table. A fault has its line.
pub fn evaluated(text: String) -> Result<String, (u64, String)> {
    let names = COLUMNS.iter().flat_map(|names| names.split(' ').zip(1..));
    let mut variables: HashMap<String, Matrix> =
        names.map(|(name, column)| (name.to_owned(), vec![vec![f64::from(column)]])).collect();
    let mut is_changed = false;
    // For each block that is open: whether it is carried out, if that is known.
    let mut blocks: Vec<Option<bool>> = Vec::new();
    for (line, statement) in statements(&text) {
        let mut parser = Parser { rest: &statement, variables: &variables, depth: 0 };
        let Some(name) = parser.name().map(str::to_owned) else { continue };
        let name = name.as_str();
        match name {
            "if" => blocks
                .push(whole_value(&mut parser).as_ref().and_then(number).map(|value| value != 0.0)),
            "for" | "while" | "switch" | "try" => blocks.push(None),
            "else" | "elseif" => blocks
                .last_mut()
                .into_iter()
                .for_each(|last| *last = last.filter(|_| name == "else").map(|holds| !holds)),
            "end" | "endif" | "endfor" => drop(blocks.pop()),
            _ if blocks.contains(&Some(false)) => {}
            _ => {
                let is_field = FIELDS.contains(&name);
                let is_first =
                    !variables.contains_key(name) && parser.rest.trim_start().starts_with('=');
                let value = assigned(name, &mut parser).filter(|_| !blocks.contains(&None));
                if is_field && !is_first && value.is_none() {
                    return Err((
                        line,
                        format!(
                            "this statement changes `{name}` in a way that only MATLAB can follow; load the case there, and write it out with `savecase`"
                        ),
                    ));
                }
                is_changed |= is_field && !is_first;
                match value {
                    Some(value) => variables.insert(name.to_owned(), value),
                    None => variables.remove(name),
                };
            }
        }
    }
    Ok(if is_changed { written(&variables) } else { text })
}

fn whole_value(parser: &mut Parser<'_>) -> Option<Matrix> {
    parser.sum().filter(|_| parser.rest.trim().is_empty())
}

/// What `name` holds after an assignment to it, or to a part of it.
fn assigned(name: &str, parser: &mut Parser<'_>) -> Option<Matrix> {
    if parser.takes("=") {
        return table(parser.rest).or_else(|| whole_value(parser));
    }
    let mut whole = parser.variables.get(name)?.clone();
    let [rows, columns] = parser.selection(&whole).filter(|_| parser.takes("="))?;
    let part = combined(
        &vec![vec![0.0; columns.len()]; rows.len()],
        &whole_value(parser)?,
        |_, value| value,
    )?;
    (part.len() == rows.len() && part.iter().all(|row| row.len() == columns.len())).then_some(())?;
    for (&row, values) in rows.iter().zip(part) {
        columns.iter().zip(values).for_each(|(&column, value)| whole[row][column] = value);
    }
    Some(whole)
}

/// Numbers in brackets, in rows of one length.
fn table(text: &str) -> Option<Matrix> {
    let rows = text.trim().strip_prefix('[')?.strip_suffix(']')?.split([';', '\n']);
    let cells = |row: &str| {
        row.split([' ', '\t', ','])
            .filter(|cell| !cell.is_empty())
            .map(|cell| cell.parse().ok())
            .collect()
    };
    let rows: Matrix =
        rows.filter(|row| !row.trim().is_empty()).map(cells).collect::<Option<_>>()?;
    rows.iter().all(|row| row.len() == rows[0].len()).then_some(rows)
}

/// Each with its first line, and without comments.
fn statements(text: &str) -> Vec<(u64, String)> {
    let mut all = vec![(1, String::new())];
    let (mut depth, mut is_comment) = (0, false);
    for (line, number) in text.lines().zip(1..) {
        is_comment = line.trim() == "%{" || is_comment && line.trim() != "%}";
        // What stands in quotes does not count.
        let unquoted: String = line.split('\'').step_by(2).collect();
        let code = if is_comment { "" } else { unquoted.split('%').next().unwrap_or_default() };
        let (code, end) = code.split_once("...").map_or((code, '\n'), |(code, _)| (code, ' '));
        for letter in code.chars().chain([end]) {
            depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
            match all.last_mut().filter(|_| depth > 0 || !";,\n".contains(letter)) {
                Some((_, statement)) => statement.push(letter),
                None => all.push((number + u64::from(letter == '\n'), String::new())),
            }
        }
    }
    all
}

fn written(variables: &HashMap<String, Matrix>) -> String {
    let row = |row: &Vec<f64>| {
        Vec::from_iter(row.iter().map(|value| value.to_string().replace("inf", "Inf"))).join(" ")
    };
    let field = |name: &&str| {
        let rows = Vec::from_iter(variables.get(*name)?.iter().map(row)).join(";\n");
        Some(if *name == FIELDS[0] {
            format!("{name} = {rows};\n")
        } else {
            format!("{name} = [\n{rows};\n];\n")
        })
    };
    "function mpc = evaluated\nmpc.version = '2';\n".to_owned()
        + &FIELDS.iter().filter_map(field).collect::<String>()
}
