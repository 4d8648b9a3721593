"""The `partyd` command as a class."""

from gridid3.party.asking import Asking
from gridid3.party.consenting import Consenting
from gridid3.party.keeping import Keeping
from gridid3.party.measuring import Measuring
from gridid3.party.models import Models


class Party(Consenting, Keeping, Models, Measuring, Asking):
    """The operator of one member's `partyd serve`. Its config file is by default `$PARTYD_CONFIG`.

    Like a command, each method reads that file anew, and gets only what this member may know.
    """
