"""The command line: arguments in, output out. Only running a command loads numpy."""

import click

import yangbaxter as yb
from yangbaxter.cli import jobs, plugins, questions
from yangbaxter.cli.console import Program


@click.group(
    cls=Program,
    commands=[*questions.COMMANDS, *jobs.COMMANDS, *plugins.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 1 a check failed or a result cannot be vouched for; "
    "2 bad input or past a limit.",
)
@click.version_option(yb.__version__, prog_name="yangbaxter", message="%(prog)s %(version)s")
def main() -> None:
    """Integrable stochastic models: from an R-matrix to spectra, steady states and dynamics.

    MODEL is a YAML file, or an example that `yangbaxter list` names. Start with
    `yangbaxter solve MODEL`.
    """
