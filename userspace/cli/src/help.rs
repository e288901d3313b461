//! The top level of the help, which lists the commands by job.

use std::fmt::Write;

use clap::Command;

const GROUPS: &[(&str, &[&str])] = &[
    ("Get started", &["demo", "adapters", "setup", "doctor"]),
    (
        "Talk to equipment",
        &["pil", "mode4", "x328", "bsc", "dcs", "rje"],
    ),
    ("Work on files", &["lif", "hp41", "plot"]),
    (
        "Run lines",
        &["serve", "check", "status", "attach", "simulate"],
    ),
    ("See the traffic", &["monitor", "decode"]),
    ("Install help", &["completions", "manuals"]),
];

/// Gives `command` a help that groups its subcommands, which clap cannot do by itself.
pub fn grouped(command: Command) -> Command {
    let header = command.get_styles().get_header();
    let literal = command.get_styles().get_literal();
    let mut template = String::from("{about-with-newline}\n{usage-heading} {usage}\n");
    for (heading, names) in GROUPS {
        let _ = write!(template, "\n{header}{heading}:{header:#}\n");
        for listed in names
            .iter()
            .filter_map(|name| command.find_subcommand(name))
        {
            let names: Vec<_> = listed.get_name_and_visible_aliases();
            let about = listed.get_about().unwrap_or_default();
            let _ = writeln!(
                template,
                "  {literal}{:<12}{literal:#} {about}",
                names.join(", ")
            );
        }
    }
    let _ = write!(
        template,
        "\n{header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    command.help_template(template)
}
