"""A stand-in for Kubernetes: each rendered StatefulSet's pod runs as a Docker container. Needs root, to own files."""

import os
import secrets
import subprocess
import time


def docker(*words):
    done = subprocess.run(["docker", *words], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, f"docker {' '.join(words)} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


def project(folder, files, mode, group):
    """As the kubelet lays out or updates a secret or a ConfigMap: root's files, behind links that change at once."""
    (version := folder / f"..{secrets.token_hex(4)}").mkdir(parents=True)
    for name, content in files.items():
        (path := version / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        os.chown(path, 0, group)
        path.chmod(mode)
        if not (folder / name).is_symlink():
            (folder / name).symlink_to(f"..data/{name}")
    (folder / "..next").symlink_to(version.name)
    (folder / "..next").replace(folder / "..data")
    return folder


class Cluster:
    """One network with no way out, on which a service's name leads to the pod that it selects."""

    def __init__(self, folder):
        self.folder, self.name = folder, f"gridid3-chart-{secrets.token_hex(4)}"
        self.secrets, self.pods = {}, {}

    def __enter__(self):
        docker("network", "create", "--internal", self.name)
        return self

    def __exit__(self, failure, *_):
        containers = [pod.container for pod in self.pods.values()]
        for container in containers if failure else ():
            print(f"--- {container}", flush=True)
            subprocess.run(["docker", "logs", "--tail", "20", container])
        subprocess.run(["docker", "rm", "--force", *containers], capture_output=True)
        docker("network", "rm", self.name)

    def claim(self, name):
        (folder := self.folder / "claims" / name).mkdir(parents=True, exist_ok=True)
        return folder

    def apply(self, manifests):
        self.pods |= {name: Pod(self, manifests, name) for kind, name in manifests if kind == "StatefulSet"}


class Pod:
    def __init__(self, cluster, manifests, name):
        self.cluster, self.manifests, self.name = cluster, manifests, name
        self.container = f"{cluster.name}-{name}"
        self.set = manifests["StatefulSet", name]["spec"]
        self.spec = self.set["template"]["spec"]
        (self.main,) = self.spec["containers"]
        self.options = [*self._security(), *self._network(), *self._environment(), *self._mounts()]

    def _security(self):
        rules = self.spec["securityContext"] | self.main["securityContext"]
        yield f"--user={rules['runAsUser']}:{rules['runAsGroup']}"
        yield f"--group-add={rules['fsGroup']}"
        yield f"--read-only={rules['readOnlyRootFilesystem']}"
        yield f"--security-opt=no-new-privileges={not rules['allowPrivilegeEscalation']}"
        yield from (f"--cap-drop={name}" for name in rules["capabilities"]["drop"])
        if rules["seccompProfile"]["type"] != "RuntimeDefault":
            yield "--security-opt=seccomp=unconfined"
        limit = self.main["resources"]["limits"]["memory"].replace("Mi", "m")
        yield from (f"--memory={limit}", f"--memory-swap={limit}")
        yield f"--stop-timeout={self.spec['terminationGracePeriodSeconds']}"

    def _network(self):
        """Docker cannot map one port to another within a network, so they must be the same."""
        yield f"--network={self.cluster.name}"
        ports = {port["name"]: port["containerPort"] for port in self.main["ports"]}
        for (kind, name), service in self.manifests.items():
            if (
                kind == "Service"
                and service["spec"]["selector"].items() <= self.set["template"]["metadata"]["labels"].items()
            ):
                assert all(ports[port["targetPort"]] == port["port"] for port in service["spec"]["ports"])
                yield f"--network-alias={name}"

    def _environment(self):
        for variable in self.main["env"]:
            secret = variable.get("valueFrom", {}).get("secretKeyRef")
            value = self.cluster.secrets[secret["name"]][secret["key"]].decode() if secret else variable["value"]
            yield f"--env={variable['name']}={value}"

    def _mounts(self):
        volumes = {volume["name"]: volume for volume in self.spec["volumes"]}
        volumes |= {claim["metadata"]["name"]: {"own": True} for claim in self.set["volumeClaimTemplates"]}
        for mount in self.main["volumeMounts"]:
            volume = volumes[mount["name"]]
            if "emptyDir" in volume:
                yield f"--tmpfs={mount['mountPath']}:size={volume['emptyDir']['sizeLimit'].replace('Mi', 'm')}"
            else:
                source = self._folder(volume, self.cluster.folder / self.name / mount["name"])
                yield f"--volume={source}:{mount['mountPath']}:{'ro' if mount.get('readOnly') else 'rw'}"

    def _folder(self, volume, fresh):
        group = self.spec["securityContext"]["fsGroup"]
        if secret := volume.get("secret"):
            return project(fresh, self.cluster.secrets[secret["secretName"]], secret["defaultMode"], group)
        if config := volume.get("configMap"):
            return project(fresh, self.manifests["ConfigMap", config["name"]]["data"], 0o644, group)
        if claim := volume.get("persistentVolumeClaim"):
            return self.cluster.claim(claim["claimName"])
        assert volume == {"own": True}, f"no stand-in for {volume}"
        fresh.mkdir(parents=True)
        os.chown(fresh, 0, group)
        fresh.chmod(0o2775)
        return fresh

    def start(self):
        program, *words = self.main["command"]
        docker(
            "run", "-d", "--name", self.container, *self.options, "--entrypoint", program, self.main["image"], *words
        )
        probe = self.main["startupProbe"]
        deadline = time.monotonic() + probe["periodSeconds"] * probe["failureThreshold"]
        while not self.passes("startupProbe"):
            is_running = docker("inspect", "--format", "{{.State.Running}}", self.container).strip() == "true"
            assert is_running and time.monotonic() < deadline, f"{self.name} did not start"
            time.sleep(1)

    def passes(self, probe):
        command = ["docker", "exec", self.container, *self.main[probe]["exec"]["command"]]
        return subprocess.run(command, capture_output=True, timeout=self.main[probe]["timeoutSeconds"]).returncode == 0

    def run(self, *command):
        return docker("exec", self.container, *command)

    def log(self):
        return subprocess.check_output(["docker", "logs", self.container], stderr=subprocess.STDOUT, text=True)

    def update_secret(self, volume, files):
        mode = next(one["secret"]["defaultMode"] for one in self.spec["volumes"] if one["name"] == volume)
        project(self.cluster.folder / self.name / volume, files, mode, self.spec["securityContext"]["fsGroup"])

    def delete(self):
        """Returns the daemon's exit status. Its volumes stay."""
        docker("stop", self.container)
        status = int(docker("wait", self.container))
        docker("rm", self.container)
        return status
