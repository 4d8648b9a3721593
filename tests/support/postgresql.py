"""A PostgreSQL server of our own on loopback, from Debian's binaries. Its one user needs a password."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from partyd.trial.ports import HOST, reserve_ports

BINARIES = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=Path("/absent/initdb")).parent
PASSWORD = "zqx-not-for-any-log"


class Server:
    def __init__(self, socket_folder=""):
        self._socket_folder = socket_folder

    def __enter__(self):
        self.folder, (self.port,) = Path(tempfile.mkdtemp(prefix="gridid3-postgresql-")), reserve_ports(1)
        self.address = f"postgresql://scorer@{HOST}:{self.port}/postgres"
        self._as_owner = {"cwd": self.folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        (self.folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:  # the server refuses to run as root
            self._as_owner["user"] = "nobody"
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, "nobody")
        options = "-D data -U scorer --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
        subprocess.run([BINARIES / "initdb", *options.split()], check=True, **self._as_owner)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = [
            "-D",
            "data",
            "-F",
            "-h",
            HOST,
            "-p",
            str(self.port),
            "-k",
            self._socket_folder,
            "-c",
            "timezone=Asia/Kolkata",
        ]
        self.process = subprocess.Popen([BINARIES / "postgres", *options], **self._as_owner)
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(psycopg.OperationalError), self.connect():
                return
            time.sleep(0.05)
        self.process.kill()
        raise RuntimeError("PostgreSQL did not start")

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        processes = [parent := psutil.Process(self.process.pid)]
        parent.suspend()
        try:
            for child in parent.children():
                with suppress(psutil.NoSuchProcess):
                    child.suspend()
                    processes.append(child)
            yield
        finally:
            for process in processes:
                process.resume()

    def connect(self):
        return psycopg.connect(self.address, password=PASSWORD, autocommit=True)

    def run(self, sql, values=None):
        with self.connect() as connection:
            cursor = connection.execute(sql, values)
            return cursor.fetchall() if cursor.description else None

    def load(self, table, columns, csv):
        """Make a table of these columns from CSV with a header."""
        self.run(f"create table {table} ({columns})")
        with self.connect() as connection, connection.cursor().copy(f"copy {table} from stdin csv header") as copy:
            copy.write(csv)

    def export(self, query):
        with self.connect() as connection, connection.cursor().copy(f"copy ({query}) to stdout csv header") as copy:
            return b"".join(copy)
