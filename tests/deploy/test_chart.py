"""What Helm makes of the chart. `.ci/chart` runs it."""

import functools
import re
import shutil
import tomllib

import kubernetes_validate
import pytest
import yaml

from partyd.admin.templates import OwnTable, config_text
from partyd.base.yaml_file import read_yaml
from partyd.config import load_config
from partyd.grid.daemon_config import DaemonConfig
from partyd.table.share import Share
from tests.support.chart import CAUTIOUS, CHART, Refused, render

pytestmark = pytest.mark.skipif(not shutil.which("helm"), reason="needs Helm")

GRID = CHART / "examples/grid.yaml"
EVERYTHING = """
image: {tag: "1", pullSecrets: [registry]}
members: [{name: bank-1, tlsSecret: own, serviceAnnotations: {a: b}, tablesClaim: t, data: {query: select 1}}]
policy: {max_trees: null, classify: {ids_per_hour: 25000000, askers: []}}
memory_mb: 1000
sessions: 2
table_mb: 100
cpu: 1.5
proxy: http://proxy.example:3128
state: {storageClass: fast}
service: {port: 443, annotations: {c: d}, loadBalancerSourceRanges: [192.0.2.0/24]}
extraEnv: [{name: PGSSLROOTCERT, value: /db/ca.crt}]
extraVolumes: [{name: db, configMap: {name: db}}]
extraVolumeMounts: [{name: db, mountPath: /db}]
podAnnotations: {e: f}
podLabels: {g: h}
nodeSelector: {i: j}
tolerations: [{operator: Exists}]
affinity: {nodeAffinity: {}}
"""


@functools.cache
def example(name, values="", grid=GRID):
    return render(name, grid, values, "--values", CHART / f"examples/{name}.yaml")


def pod(manifests, name):
    return manifests["StatefulSet", name]["spec"]["template"]


def memory(manifests, name):
    resources = pod(manifests, name)["spec"]["containers"][0]["resources"]
    assert resources["requests"]["memory"] == resources["limits"]["memory"]
    return resources["limits"]["memory"]


def mounted_config(manifests, name, folder):
    for file, text in manifests["ConfigMap", name]["data"].items():
        (folder / file).write_text(text)
    return folder / "config.yaml"


@pytest.mark.parametrize(
    ("name", "values", "version"), [("bank", EVERYTHING, "1.25"), ("shop", "", "1.37"), ("notary", "", "1.37")]
)
def test_the_manifests_fit_kubernetes_schemas(name, values, version):
    manifests = example(name, values)
    assert {kind for kind, _ in manifests} == {"ConfigMap", "Service", "StatefulSet"}
    for manifest in manifests.values():
        assert kubernetes_validate.validate(manifest, version, strict=True) == version


def test_each_role_gets_a_config_that_its_daemon_accepts(tmp_path):
    for release, name, layer in [("bank", "bank-1", 1), ("shop", "shop-2", 2)]:
        config = load_config(mounted_config(example(release), name, tmp_path))
        assert config.load_grid().dealing and config.data.share == Share(layer=layer, of=2)
    assert load_config(mounted_config(example("notary"), "notary", tmp_path)).load_grid().helper_names == ["notary"]
    assert read_yaml(mounted_config(example("notary"), "notary-coordinator", tmp_path), DaemonConfig).listen


def test_values_reach_the_config_and_the_pod(tmp_path):
    manifests = example("bank", EVERYTHING)
    config = load_config(mounted_config(manifests, "bank-1", tmp_path))
    assert (config.memory_mb, config.data.query, config.policy.max_trees) == (1000, "select 1", None)
    assert (config.policy.classify.ids_per_hour, config.policy.classify.askers) == (25_000_000, [])
    assert manifests["Service", "bank-1"]["metadata"]["annotations"] == {"a": "b", "c": "d"}
    assert [port["port"] for port in manifests["Service", "bank-1"]["spec"]["ports"]] == [443]
    assert [port["port"] for port in manifests["Service", "bank-1-pod"]["spec"]["ports"]] == [7000, 9464]
    password = {"name": "PGPASSWORD", "valueFrom": {"secretKeyRef": {"name": "crm", "key": "password"}}}
    assert password in pod(manifests, "bank-1")["spec"]["containers"][0]["env"]


def test_texts_and_quoted_values_are_read_as_in_a_plain_config(tmp_path):
    values = """
data:
  label: "y"
  header: false
  missing: ["n", "1_0", "="]
  edges: {age: [-0.5, 7, "030"]}
  respell: |
    n: {N: "0", 010: ten}
tables:
  wide: {file: wide.csv, edges: "{age: [030]}"}
  same: {}
"""
    config = load_config(mounted_config(example("shop", values), "shop-1", tmp_path))
    data, wide = config.data, config.tables["wide"]
    assert (data.label, data.header, data.missing) == ("y", False, ["n", "1_0", "="])
    assert data.respell == {"n": {"N": "0", "010": "ten"}} and config.tables["same"] == data
    assert [table.forced("age")[1] for table in (data, wide)] == [[-0.5, 7, 30], [30]]
    assert (str(wide.file), wide.share) == ("/tables/wide.csv", Share(layer=1, of=2))


@pytest.mark.parametrize(("release", "member"), [("bank", "bank-1"), ("notary", "notary")])
def test_released_values_give_the_policy_that_they_gave(release, member):
    text = example(release)["ConfigMap", member]["data"]["config.yaml"]
    rules = {"max_ids": 1000, "ids_per_hour": 10000, "requests_per_minute": 600}
    sizes = {"max_trees": 100, "max_bins": 32, "min_bin_rows": 10}
    assert yaml.safe_load(text)["policy"] == {"auto_join": False, **sizes, "classify": rules}


def test_the_cautious_values_have_the_bounds_of_init(tmp_path):
    def cautious(values=""):
        manifests = render("bank", GRID, values, *CAUTIOUS, "--values", CHART / "examples/bank.yaml")
        return load_config(mounted_config(manifests, "bank-2", tmp_path))

    config = cautious()
    (tmp_path / "init.yaml").write_text(config_text("bank-2", OwnTable(tmp_path / "a.csv", "id"), config.load_grid()))
    written = load_config(tmp_path / "init.yaml").policy
    keys = ("learners", "min_leaf_rows", "min_l2", "max_other_tests", "classify")
    assert [getattr(config.policy, key) for key in keys] == [getattr(written, key) for key in keys]
    assert cautious("policy: {auto_join: true}").policy.learners is None
    own = cautious("policy: {min_leaf_rows: null, min_l2: null, classify: {askers: [bank-2]}}").policy
    assert (own.min_leaf_rows, own.min_l2, own.classify.askers) == (0, None, ["bank-2"])


def test_a_policy_key_that_the_chart_does_not_know_reaches_the_daemon():
    text = example("shop", "policy: {later: 0.5, classify: {later: [a]}}")["ConfigMap", "shop-1"]["data"]["config.yaml"]
    policy = yaml.safe_load(text)["policy"]
    assert (policy["later"], policy["classify"]["later"]) == (0.5, ["a"])


def test_sqlite_is_found_among_the_tables_and_sorts_on_the_state_volume(tmp_path):
    values = "{tablesClaim: t, data: {database: 'sqlite:///crm.db'}, tables: {b: {database: 'sqlite:////mnt/b.db'}}}"
    manifests = example("bank", values)
    config = load_config(mounted_config(manifests, "bank-1", tmp_path))
    assert (config.data.database, config.tables["b"].database) == ("sqlite:////tables/crm.db", "sqlite:////mnt/b.db")
    (container,) = pod(manifests, "bank-1")["spec"]["containers"]
    (state,) = [mount["mountPath"] for mount in container["volumeMounts"] if mount["name"] == "state"]
    assert {"name": "SQLITE_TMPDIR", "value": state} in container["env"]


def test_limits_follow_memory_mb_and_the_role():
    assert memory(example("bank", EVERYTHING), "bank-1") == "2484Mi"
    assert [memory(example("notary"), name) for name in ("notary", "notary-coordinator")] == ["1152Mi", "256Mi"]


def test_a_pod_sees_no_other_members_key_and_mounts_whole_folders():
    spec = pod(example("shop"), "shop-2")["spec"]
    assert [volume["secret"]["secretName"] for volume in spec["volumes"] if "secret" in volume] == ["shop-2-tls"]
    assert not any("subPath" in mount for mount in spec["containers"][0]["volumeMounts"])


def test_a_changed_config_restarts_the_pod_and_a_revocation_does_not(tmp_path):
    (revoking := tmp_path / "grid.yaml").write_text(GRID.read_text() + "revoked: ['0123']\n")
    manifests = example("shop", grid=revoking)
    assert manifests["ConfigMap", "shop-1"]["data"]["grid.yaml"] == revoking.read_text()
    assert pod(manifests, "shop-1") == pod(example("shop"), "shop-1") != pod(example("shop", "log: text"), "shop-1")
    assert pod(manifests, "shop-1") == pod(example("shop", "tables: {b: {file: b.csv}}"), "shop-1")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("memory_MB: 1", "memory_MB"),
        ("memory_mb: 8", "memory_mb"),
        ("policy: {classify: {askers: }}", "askers"),
        ("members: [{name: nobody}]", "does not list nobody. Name one of: bank-1,"),
        ("members: [{name: shop-1}, {name: shop-1}]", "lists shop-1 twice"),
        ("members: [{name: shop-1}, {name: bank-1}]", "must be of one column"),
        ("data: {id: ''}", "shop-1 is a party"),
        ("tablesClaim: ''", "No volume holds"),
        ("data: {database: 'postgresql://me:secret@db/crm'}", "has a password"),
        ("tables: {b: {database: 'postgresql://me:secret@db/crm'}}", "`tables.b.database` has a password"),
        ("{tablesClaim: '', data: {file: '', records: '', database: 'sqlite:///a.db'}}", "holds `data.database`"),
        ("data: {label: n}", "read `data.label` as false. Put the text in quotes"),
        ("data: {missing: [010]}", "`data.missing` as 8. Put it in quotes"),
        ("data: {edges: {age: [1.5, 030]}}", "`data.edges.age` as 24"),
        ("data: {respell: {paid: {N: '0'}}}", "`data.respell.paid` has the key false.* `respell: \\|`"),
        ("members: [{name: shop-1, tables: {b: {kinds: {1.10: date}}}}]", "`tables.b.kinds` has the key 1.1"),
        ("tables: {on: {file: b.csv}}", "`tables` has the name true"),
    ],
)
def test_values_that_cannot_work_are_refused(values, message):
    with pytest.raises(Refused, match=message):
        example("shop", values)


def test_the_chart_has_the_releases_version_and_the_guide_every_value():
    root = CHART.parents[1]
    version = tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"] == version
    named = set(re.findall(r"`(\w+)", (root / "docs/guides/kubernetes.md").read_text()))
    assert yaml.safe_load((CHART / "values.yaml").read_text()).keys() - named == set()
