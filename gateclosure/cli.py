"""The command line."""

import typer

from gateclosure.commands.classroom import classroom
from gateclosure.commands.clearing import clear
from gateclosure.commands.data import data_app
from gateclosure.commands.deviation import deviate
from gateclosure.commands.explaining import explain, report
from gateclosure.commands.importing import import_app
from gateclosure.commands.runs import compare, run
from gateclosure.commands.scoring import backtest, fit
from gateclosure.commands.sensitivity import sensitivity
from gateclosure.commands.shipped import init, list_scenarios
from gateclosure.commands.studies import study, value

app = typer.Typer(
    help="Simulate sequential electricity markets, from day-ahead to imbalance settlement.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help takes as long to import as all the rest
)
_ASKING = run, compare, sensitivity, deviate, backtest, fit
for command in (*_ASKING, explain, report, classroom, study, value, clear, init):
    app.command()(command)
app.command("list")(list_scenarios)
app.add_typer(data_app, name="data")
app.add_typer(import_app, name="import")
# The list of commands would cut each sentence off at the end of its line.
for listed in (
    *app.registered_commands,
    *data_app.registered_commands,
    *import_app.registered_commands,
):
    listed.short_help = listed.callback.__doc__
