"""Run the benchmarks, save them as JSON, check the targets and draw the scaling plot."""

import subprocess
import sys
from pathlib import Path

import click

HERE = Path(__file__).parent
SAVED_RUN = click.Path(exists=True, dir_okay=False)


@click.command(help=__doc__)
@click.option("--long", is_flag=True, help="Add the cases that take minutes.")
@click.option("--only", metavar="PATTERN", default="", help="Run the cases that match, as pytest -k does.")
@click.option(
    "--output", type=Path, default=HERE / "results" / "latest.json", help="The plot goes beside it."
)
@click.option("--compare", type=SAVED_RUN, help="A saved run to compare with.")
@click.option("--load", type=SAVED_RUN, help="Report on this saved run instead of measuring.")
@click.option("--publish", is_flag=True, help="Make it the run that docs/performance.md shows.")
def main(long, only, output, compare, load, publish):
    import manual
    import report

    saved = compare and report.load(compare)  # before the new run can overwrite it
    output.parent.mkdir(parents=True, exist_ok=True)
    if not load:
        options = ["-q", "-k", only, f"--benchmark-json={output}", "--benchmark-quiet", *["--long"] * long]
        options += ["--ignore", HERE / "test_manual.py"]  # a stale page must not stop the run that renews it
        if status := subprocess.call([sys.executable, "-m", "pytest", HERE, *options]):
            sys.exit(status)
    run = report.load(load or output)
    print(f"\nProcessor: {report.processor(load or output)}")
    all_met = report.print_summary(run)
    if saved:
        report.print_comparison(run, saved)
    if (report.DEFAULT, 10**6) in run:
        report.plot(run, output.with_suffix(".png"))
        print(f"\nPlot: {output.with_suffix('.png')}")
    if publish:
        manual.publish(load or output)
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
