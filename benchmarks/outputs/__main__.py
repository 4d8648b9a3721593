"""What a model's outputs tell, on a grid of two parties and a helper. It runs unaltered daemons on loopback."""

import argparse
import sys
from collections.abc import Callable

from benchmarks.harness import print_table
from benchmarks.outputs.answers import answers
from benchmarks.outputs.attributes import by_rewriting, by_validation
from benchmarks.outputs.grid import Refused, Setting, Trial, trial_under
from benchmarks.outputs.labels import by_a_leaf_each, by_chosen_tests, by_replaying
from partyd.client import Denied

Reading = Callable[[Trial], str]

OF_LABELS: list[Reading] = [by_a_leaf_each, by_chosen_tests, by_replaying]
READINGS: list[Reading] = [*OF_LABELS, by_rewriting, by_validation]
SETTINGS = [
    Setting("0.2's init", is_released=True),
    Setting("with ε = 1", is_released=True, label_epsilon=1),
    Setting("init"),
    Setting("init, partner may ask", partner_may_ask=True),
]


def outcome(reading: Reading, trial: Trial) -> str:
    if trial.setting.partner_may_ask and reading not in OF_LABELS:
        return ""
    try:
        found = reading(trial)
    except (Refused, Denied) as refusal:
        print(refusal, file=sys.stderr)
        found = "session refused" if isinstance(refusal, Refused) else "may not ask"
    print(f"{trial.setting.name}: {reading.__doc__}: {found}", file=sys.stderr)
    return found


def readings() -> None:
    columns = [["reading", *(str(reading.__doc__) for reading in READINGS)]]
    for setting in SETTINGS:
        with trial_under(setting) as trial:
            columns.append([setting.name, *(outcome(reading, trial) for reading in READINGS)])
    print_table(list(zip(*columns, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", choices=["readings", "answers"])
    {"readings": readings, "answers": answers}[parser.parse_args().work]()


if __name__ == "__main__":
    main()
