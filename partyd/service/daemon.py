"""A party's daemon: its services, and who may call each."""

import asyncio
from contextlib import suppress
from pathlib import Path

from partyd.base.errors import GridError, StorageError
from partyd.base.logs import start_logging
from partyd.base.runtime import run_daemon
from partyd.base.tasks import stop
from partyd.config import PartyConfig
from partyd.learners.store import ModelStore
from partyd.model.meaning import adopt_meaning, meaning_today
from partyd.service.audit import AuditLog
from partyd.service.grants.granting import Granting
from partyd.service.operator_service import OperatorService
from partyd.service.party import STATES, Party
from partyd.service.peer_service import ClassifierService, PeerService
from partyd.service.queries.classifying import Classifying
from partyd.service.queries.front import Queries
from partyd.service.queries.scoring import BoostedScoring
from partyd.service.session_service import SessionService
from partyd.service.tables.live_config import LiveConfig
from partyd.wire.gate import Rules
from partyd.wire.pb.classify_pb2_grpc import add_ClassifierServicer_to_server
from partyd.wire.pb.operator_pb2_grpc import add_OperatorServicer_to_server
from partyd.wire.pb.session_pb2_grpc import add_SessionServicer_to_server
from partyd.wire.server import Serving, serve

RULES: Rules = {
    "gridid3.v1.Session": {"coordinator"},
    "gridid3.v1.Operator": {"operator"},
    "gridid3.v1.Peer": {"party"},
    "gridid3.v1.Scorer": {"party"},
    "gridid3.v1.Classifier": {"operator", "client"},
}


def _adopt_meanings(config: PartyConfig) -> None:
    """Now, and not at a model's first query, before which the config may change."""
    for name in ModelStore(config.state).names() if config.table else ():
        with suppress(GridError):  # a query to that model tells what is wrong with it
            model = ModelStore(config.state).load(name)
            data = config.named(model.table_name)
            adopt_meaning(model, config.state, meaning_today(model, data, data.label))


def run_party(config: PartyConfig, path: Path) -> None:
    grid, audit = config.load_grid(), AuditLog(config.state, config.audit)
    start_logging(config.party, config.log)
    _adopt_meanings(config)

    def add_services(serving: Serving) -> None:
        live = LiveConfig(config, path, grid, audit.record)
        server, party = serving.server, Party(live, grid, serving.links, audit, serving.metrics)
        serving.metrics.watch_sessions(STATES, party.session_states)
        serving.metrics.memory_budget(config.memory_mb << 20)
        queries = Queries(party)
        named = bool(config.metrics and config.metrics.names)
        serving.metrics.watch_cells(lambda: queries.admission.watch.counts(named))
        queries.labelling = classifying = Classifying(queries)
        queries.scoring = scoring = BoostedScoring(queries)
        scoring.add_to(server)
        granting = Granting(party)
        add_SessionServicer_to_server(SessionService(party, granting, live), server)
        add_OperatorServicer_to_server(OperatorService(party, granting, live), server)
        add_ClassifierServicer_to_server(ClassifierService(queries), server)
        PeerService(party, queries, classifying).add_to(server)
        lasting = (audit.denials.keep_flushing(), live.keep_watching(), granting.keep_reviewing())
        chores = [asyncio.create_task(chore) for chore in lasting]
        serving.at_stop.append(lambda: stop(chores))

    def on_denial(caller: str, method: str) -> None:
        with suppress(StorageError):  # the call is denied all the same, and the daemon's log has it
            audit.denials.add(caller, method)

    async def run() -> None:
        try:
            await serve(config.party, config, grid, RULES, add_services, on_denial)
        finally:
            audit.denials.flush(everything=True)

    run_daemon(run())
