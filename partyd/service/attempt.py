"""One attempt at a session: this party follows the coordinator's instructions, and checkpoints each round."""

import asyncio
import logging
import tempfile
from contextlib import ExitStack, suppress
from typing import IO, Any

from partyd.base.errors import Denied, GridError, OpenError, PeerError, StorageError
from partyd.base.files import write_failure
from partyd.base.journal import Header
from partyd.base.tasks import both, stop
from partyd.learners.registry import KINDS
from partyd.protocols.context import Context
from partyd.protocols.meter import Meter
from partyd.service.checkpoint import rounds_to_keep
from partyd.service.exchange.transport import BrokenStream, GrpcTransport
from partyd.service.grants import id_marks
from partyd.service.grants.granting import Granting
from partyd.service.grants.scope import table_in
from partyd.service.lineage import check_rounds_belong, tied, tied_type
from partyd.service.marks import exchange_marks, own_mark, versions_joined
from partyd.service.party import Party
from partyd.service.policy import tells_whether_ids_changed
from partyd.table import Table
from partyd.table.review.report import grave_doubts
from partyd.terms.declared import BUILDING_TERMS
from partyd.terms.learners import learner_of
from partyd.training.noise.agreeing import NOISE_WIRE_VERSION
from partyd.training.noise.secret import stored_noise
from partyd.training.prepared import LocalOptions
from partyd.training.run import Training, checkpoint_type
from partyd.wire.costs import Block
from partyd.wire.pb.session_pb2 import Attach, Instruction, Report

log = logging.getLogger(__name__)

_BREAKS_IN_A_ROUND = 3
_STAGES: dict[Block, str] = {
    "other": "reading the table",
    "oblivious-transfer": "setting up keys",
    "alignment": "matching IDs",
    "binning": "finding bins",
    "shared-products": "sharing the table",
}


class Attempt:
    def __init__(self, party: Party, granting: Granting, attach: Attach) -> None:
        session = party.sessions.find(attach.name)
        if not session or session.terms.id != attach.id or session.state not in ("joined", "finished"):
            raise Denied(f"{party.name} has not joined this session. Its operator can run `partyd join {attach.name}`.")
        self._config = party.config  # which it keeps, whatever the daemon takes up meanwhile
        party.check_acceptable(session.terms)
        party.check_unspent(session.terms)
        party.audit.record("attempt", attach.name, by="coordinator", after_round=attach.rounds_done)
        party.stop_attempt(attach.name, "A newer attempt has taken its place.")
        self._party = party
        self._granting = granting
        self._terms = session.terms
        self._rounds = attach.rounds_done
        self._kind = KINDS[learner_of(session.terms)]
        self._journal = party.sessions.journal(attach.name, tied_type(checkpoint_type(self._kind.learner())))
        self._attempt = attach.attempt
        self._last_round_by = ""  # the attempt that made it
        self._training: Training | None = None
        self._scratch = ExitStack()
        self._notes: list[str] = []
        self._marks: dict[str, int] = {}
        self._version = 0  # the wire version that all members speak in this session
        self._meter = Meter()
        self._transport = GrpcTransport(party.name, party.grid.members, party.links, attach.attempt)
        party.attempts[attach.name] = self._transport

    async def follow(self, instruction: Instruction) -> Report:
        """Do one step, unless a peer or the operator breaks the attempt first."""
        if self._transport.failure.done():
            raise self._cause()
        work = asyncio.create_task(self._do(instruction))
        try:
            ends: list[asyncio.Future[Any]] = [work, self._transport.failure]
            await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
            if self._transport.failure.done():
                raise self._cause()
            report = work.result()
        except OSError as error:
            raise write_failure(self._config.state, error) from None
        finally:
            await stop([work])
        self._record_traffic()
        return report

    def _record_traffic(self) -> None:
        size = self._transport.traffic.size
        self._party.audit.record_traffic(self._terms.name, self._transport.traffic)
        self._party.metrics.sent_in_training(size)

    @property
    def stage(self) -> str:
        """Where preparing stands, in words that hold nothing of the table."""
        return _STAGES.get(self._meter.last_block, "agreeing on values")

    def _cause(self) -> GridError:
        """A peer that keeps coming back, only to break its stream in the same round, is not merely lost."""
        error, broken = self._transport.failure.result(), self._party.broken_streams
        if isinstance(error, BrokenStream):
            broken[place := (self._terms.id, self._rounds, error.peer)] += 1
            if broken[place] == _BREAKS_IN_A_ROUND:
                del broken[place]
                return PeerError(error.peer, "keeps breaking off its stream, as a truncated or oversized message does")
        return error

    async def _do(self, instruction: Instruction) -> Report:
        step, training = instruction.WhichOneof("step"), self._training
        if step == "prepare" and not training:
            self._training = training = await self._prepare()
            costs = training.masked_costs("prepare")
            forecast = training.forecast(self._kind.costs())
            return Report(batch_limit=training.batch_limit, masked_costs=costs, forecast=forecast)
        if step == "round" and training and len(instruction.round.nodes) <= training.batch_limit:
            self._begin_round()
            result = await training.round(self._rounds, list(instruction.round.nodes))
            self._journal.append(tied(result.checkpoint, self._attempt))
            self._last_round_by = self._attempt
            self._party.metrics.round_done()
            costs = training.masked_costs(str(self._rounds))
            return Report(outcomes=result.outcomes, masked_costs=costs, trees_kept=result.trees_kept)
        if step == "finish" and training:
            self._finish(training)
            return Report()
        raise OpenError("The coordinator gave an instruction out of turn. Run the same gridid3 release everywhere.")

    def _begin_round(self) -> None:
        if self._party.has_model(self._terms):
            raise OpenError("It has stored this session's model, and does no more rounds. Cancel the session.")
        if self._party.consents.get(self._terms).marks != self._marks:
            self._party.consents.update(self._terms, has_begun=True, marks=self._marks, wire_version=self._version)
        self._rounds += 1

    def _finish(self, training: Training) -> None:
        """A model that an earlier attempt stored stays as it is."""
        party = self._party
        if not party.has_model(self._terms):
            party.check_unspent(self._terms)
            model = training.finish()
            model.attempt = self._last_round_by
            if (rows := training.learner.prepared.trained_rows) is not None:
                rows.save_for(self._config.state, model)
            party.models.save(model)
        party.set_state(self._terms, "finished", "; ".join(self._notes))

    def _restore(self, table: str) -> list[Any]:
        """The checkpoints to go on from, if the join covers this attempt. Nothing is sent before this."""
        party, terms = self._party, self._terms
        if self._transport.failure.done():  # the session's files may belong to another attempt by now
            raise self._transport.failure.result()
        consent, has_model = party.consents.get(terms), party.has_model(terms)
        done = rounds_to_keep(self._journal, consent, self._rounds, member=party.name, has_model=has_model)
        if done:
            self._last_round_by = party.models.load(terms.name).attempt if has_model else done[-1].attempt
        self._granting.count_attempt(terms, table)
        party.check_table(terms, table, self._config.policy)
        party.consents.update(terms, table=table, rounds_agreed=self._rounds)
        self._journal.restart(Header(session=terms.id, table=table, member=party.name), done)
        return done

    async def _prepare(self) -> Training:
        party, config = self._party, self._config
        reading = party.kept.read(data := config.table_for(self._terms, party.seat.column))
        (table, digest), wire_versions = await both(reading, party.wire_versions())
        done = self._restore(digest)
        doubts = await asyncio.to_thread(grave_doubts, table, self._terms.task == "regress") if table else []
        for warning in [*table.warnings, *doubts] if table else ():
            self._tell(warning)
        ctx, consent = Context(party.name, self._transport, self._meter), party.consents.get(self._terms)
        if not consent.grant and not any(term.is_set(self._terms) for term in BUILDING_TERMS):
            party.kept.drop_if_large()
        versions = await versions_joined(ctx.at("versions"), wire_versions, consent)
        self._version = min(versions.values())
        if done:
            await check_rounds_belong(ctx.at("lineage"), wire_versions, self._last_round_by)
        await self._compare_ids(ctx.at("id-marks"), table, versions, consent.grant)
        epsilon, label = data.label_epsilon if data else None, table.label if table else None
        local = LocalOptions(
            memory=config.memory_mb << 20,
            fold_case=data is None or data.fold_case,
            min_overlap=config.policy.min_overlap,
            min_overlap_rows=config.policy.min_overlap_rows,
            min_bin_rows=config.policy.min_bin_rows,
            quick_alignment=config.policy.quick_alignment,
            wire_versions=versions,
            tell=self._tell,
            spool=self._spool,
            margin_step=config.policy.classify.margin_step,
            state=config.state if tells_whether_ids_changed(config.policy, self._terms) else None,
            min_l2=config.policy.min_l2,
            max_other_tests=config.policy.max_other_tests,
            noise=stored_noise(config.state, epsilon, label, self._tell),
            released=[member for member, version in wire_versions.items() if version < NOISE_WIRE_VERSION],
        )
        older = local.older(party.grid.members)
        current = [member for member in party.grid.members if member not in older]
        mark = own_mark(consent, config.policy, local.noise)
        self._marks = await exchange_marks(ctx.at("marks"), current, mark, consent)
        return await Training.start(ctx, self._kind.learner(), party.grid, self._terms, table, local, done)

    async def _compare_ids(self, ctx: Context, table: Table | None, versions: dict[str, int], grant: int) -> None:
        """Serve the members that joined under a grant, and hold the others to this party's own."""
        party, terms, marks = self._party, self._terms, {}
        if min(versions.values()) >= id_marks.FIRST_WIRE_VERSION:
            ids = table.ids if table and tells_whether_ids_changed(self._config.policy, terms) else None
            name = table_in(terms, party.seat.column)
            marks = await id_marks.exchange(ctx, party.grid, self._config.state, grant=grant, table=name, ids=ids)
        if grant:
            self._granting.bind_ids(terms, versions, marks)

    def _tell(self, note: str) -> None:
        log.warning(f"session {self._terms.name}: {note}")
        self._notes.append(note)

    def _spool(self) -> IO[bytes]:
        """In memory up to a sixteenth of the budget, and past that in a file without a name in the state folder."""
        config = self._config
        return self._scratch.enter_context(tempfile.SpooledTemporaryFile(config.memory_mb << 16, dir=str(config.state)))

    def may_be_dropped(self) -> bool:
        """Whether this party has no round to lose, whatever the coordinator remembers."""
        try:
            return not self._party.consents.get(self._terms).has_begun
        except StorageError:
            return False

    def note_failure(self, error: GridError) -> None:
        """Keep the details where only this party's operator sees them."""
        with suppress(StorageError):
            session = self._party.sessions.find(self._terms.name)
            if session and session.terms == self._terms:
                self._party.sessions.put(self._terms, session.state, str(error))
            self._party.audit.record("failed", self._terms.name, fault=error.public)

    async def close(self) -> None:
        if self._party.attempts.get(self._terms.name) is self._transport:
            del self._party.attempts[self._terms.name]
        with suppress(OSError):
            self._scratch.close()
        self._training = None
        with suppress(StorageError):
            self._record_traffic()
        await self._transport.close()
