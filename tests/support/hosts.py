"""Hosts made of Linux namespaces: a laptop and three nodes on one bridge, with no route out.

Each has its own name, processes, /home and /tmp. All of a host ends with its first process.
"""

import os
import re
import shlex
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.commands import BIN, ROOT, lacking, need, started, wait_for

#: Those of cluster.yaml, from the range that is kept for documentation.
ADDRESSES = {"laptop": "192.0.2.1", "head": "192.0.2.10", "one": "192.0.2.11", "two": "192.0.2.12"}
NODES = ("head", "one", "two")
USER, UID = "researcher", 4242
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

# The checkout may lie under a folder that is covered here. It is mounted again from the working
# directory, which still leads to it.
_BOOT = """
hostname "$1"; ip link set lo up
for name in hosts passwd group shadow; do mount --bind "$2/../$name" "/etc/$name"; done
mount --bind "$2/home" /mnt; mount -t tmpfs none /run; mount --bind "$2/../shared" /srv
mount --bind "$2/tmp" /tmp; mount --bind /mnt /home
mkdir -p "$3"; mount --no-canonicalize --bind . "$3"
echo booted; while :; do sleep 1000 & wait; done
"""


@dataclass
class Host:
    folder: Path  # holds its home and tmp, as this machine sees them
    pid: int
    stack: ExitStack

    @property
    def home(self):
        return self.folder / "home" / USER

    def command(self, script, where="~"):
        environment = [f"PATH={BIN}:{PATH}", f"HOME=/home/{USER}", "LANG=C.UTF-8", "USER=root"]
        shell = ["env", "-i", *environment, "bash", "-ec", f"cd {where}; {script}"]
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--pid", "--uts", *shell]

    def run(self, script, where="~", check=True):
        with started(*self.command(script, where), stdin=subprocess.DEVNULL) as process:
            status, output = process.wait(1200), process.log.read_text(errors="replace")
        assert not (check and status), output[-6000:]
        return output

    def start(self, script, where="~"):
        process = started(*self.command(script, where), stdin=subprocess.DEVNULL)
        return self.stack.enter_context(process)

    def rays_processes(self):
        return re.findall(r".*(?:raylet|gcs_server|ray::).*", self.run("ps -eo args"))


@contextmanager
def network(folder):
    """Yield the hosts by name. All see `folder / "shared"` as /srv."""
    if os.geteuid():
        lacking("namespaces need root")
    for tool in ("ip", "unshare", "nsenter"):
        need(tool)
    (folder / "shared").mkdir()
    names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
    for name, line in {
        "passwd": f"{USER}:x:{UID}:{UID}::/home/{USER}:/bin/bash",
        "group": f"{USER}:x:{UID}:",
    }.items():
        # The laptop's commands run as root, and SSH finds the home in this file.
        known = Path("/etc", name).read_text().replace(":/root:", f":/home/{USER}:")
        (folder / name).write_text(f"{known}{line}\n")
    (folder / "shadow").write_text(f"root:*:1::::::\n{USER}:*:1::::::\n")
    with ExitStack() as stack:
        hosts = {name: _boot(name, folder / name, stack) for name in ADDRESSES}
        laptop = hosts["laptop"]
        laptop.run("ip link add eth0 type bridge")
        for name in NODES:
            cable = f"ip link add name {name} netns {laptop.pid} type veth peer name eth0 netns"
            subprocess.run([*shlex.split(cable), str(hosts[name].pid)], check=True)
            laptop.run(f"ip link set dev {name} master eth0 up")
        for name, host in hosts.items():
            host.run(f"ip address add {ADDRESSES[name]}/24 dev eth0; ip link set eth0 up")
            assert "default" not in host.run("ip route")
        yield hosts


def _boot(name, folder, stack):
    (folder / "home" / USER).mkdir(parents=True)
    (folder / "tmp").mkdir()
    (folder / "tmp").chmod(0o1777)
    spaces = ["--net", "--mount", "--pid", "--uts", "--mount-proc", "--fork", "--kill-child"]
    boot = ["bash", "-ec", _BOOT, "boot", name, folder, ROOT]
    first = stack.enter_context(started("unshare", *spaces, *boot, cwd=ROOT))
    wait_for(lambda: "booted" in first.log.read_text() or first.poll() is not None)
    assert first.poll() is None, first.log.read_text()
    return Host(folder, first.children()[0].pid, stack)


def documented(start):
    """Return the command of docs/clusters.md that holds these words, to be run word for word."""
    blocks = re.findall(r"```bash\n(.*?)```", (ROOT / "docs/clusters.md").read_text(), re.DOTALL)
    (line,) = [line for block in blocks for line in block.splitlines() if start in line]
    return line
