"""When to stop trying again: the attempts that were lost since a round was last finished."""

from partyd.base.errors import OpenError, Unreachable

MAX_BREAKS = 5
_NOTICE_SECONDS = 30  # a loss shows within this time, so a longer attempt spent the rest of its time at work


class Setbacks:
    def __init__(self, lost_timeout: float) -> None:
        self.patience = self._lost_timeout = lost_timeout  # the seconds of waiting that are left
        self._round: int | None = None
        self._breaks = 0

    def note(self, error: Unreachable, *, round_number: int, waited: float, ran: float, broke: bool) -> None:
        """Count an attempt that was lost before it finished this round. Raise if it was the last to be tried.

        `waited` and `ran` are the seconds before it and in it. It `broke` if the lost daemon had been reached in it.
        """
        if round_number != self._round:
            self._round, self._breaks, self.patience = round_number, 0, self._lost_timeout
        else:
            self.patience -= waited + min(ran, _NOTICE_SECONDS)
        self._breaks += broke
        if self._breaks == MAX_BREAKS or (self.patience <= 0 and self._breaks > 1):
            raise OpenError(
                f"Gave up waiting for {error.peer}: {self._breaks} attempts broke off before the end of round "
                f"{round_number}, though every party came back each time. The last: {error} "
                "A daemon may be running out of memory, a proxy or firewall may cut long transfers, or the link may be "
                "too thin for a daemon of an older release. Mend that, and then run `train` again to go on."
            )
        if self.patience <= 0:
            raise OpenError(f"Gave up waiting for {error.peer}. {error} Then run `train` again to go on.")
