"""`make test-numa`: run guest.py on an emulated machine with 4 NUMA nodes. It shows placement, not speed.

The guest has no network and no disk. It boots the system's kernel, and sees this machine's files read-only.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

GUEST = Path(__file__).with_name("guest.py").resolve()
NUMA_NODES, CPUS_EACH, MEGABYTES_EACH = 4, 2, 1024
TIMEOUT_SECONDS = 3600
PACKAGES = "qemu-system-x86 linux-image-amd64 busybox-static cpio kmod"

INIT = """#!/busybox sh
/busybox --install -s /bin
for module in /modules/*; do insmod $module; done
mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs dev /host/dev
mkdir -p /host/dev/shm
mount -t tmpfs shm /host/dev/shm
chroot /host {command}
poweroff -f
"""


def make_initramfs(folder, release, command):
    root = folder / "root"
    for name in ("bin", "host", "modules"):
        (root / name).mkdir(parents=True)
    shutil.copy(shutil.which("busybox"), root)
    needs = ["modprobe", "-S", release, "--show-depends", "--all", "virtio_pci", "9pnet_virtio", "9p"]
    lines = subprocess.run(needs, check=True, capture_output=True, text=True).stdout.splitlines()
    for turn, module in enumerate(dict.fromkeys(line.split()[1] for line in lines if line.startswith("insmod"))):
        shutil.copy(module, root / "modules" / f"{turn:02}-{Path(module).name}")
    (root / "init").write_text(INIT.format(command=shlex.join(command)))
    (root / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc > ../initramfs", shell=True, check=True, cwd=root)
    return folder / "initramfs"


def qemu_command(kernel, initramfs):
    command = shlex.split(
        f"qemu-system-x86_64 -accel tcg -cpu max -nographic -no-reboot -nic none -m {NUMA_NODES * MEGABYTES_EACH} "
        f"-smp {NUMA_NODES * CPUS_EACH},sockets={NUMA_NODES},cores={CPUS_EACH} "
        "-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap "
        "-append 'console=ttyS0 quiet panic=-1 numa_balancing=disable'"
    )
    for node in range(NUMA_NODES):
        cpus = f"{node * CPUS_EACH}-{(node + 1) * CPUS_EACH - 1}"
        command += ["-object", f"memory-backend-ram,id=m{node},size={MEGABYTES_EACH}M"]
        command += ["-numa", f"node,nodeid={node},cpus={cpus},memdev=m{node}"]
    return [*command, "-kernel", kernel, "-initrd", initramfs]


def main():
    kernels = sorted(Path("/boot").glob("vmlinuz-*"))
    if not kernels or not all(map(shutil.which, ("qemu-system-x86_64", "busybox", "cpio", "modprobe"))):
        sys.exit(f"This needs QEMU and a kernel. On Debian: apt install {PACKAGES}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Compiling under emulation takes many minutes, so it is done here, for a CPU that both machines have.
        settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(folder / "code")}
        settings["PYTHONPATH"] = os.environ.get("PYTHONPATH", "")
        subprocess.run([sys.executable, GUEST, "--compile"], check=True, env=os.environ | settings)
        command = ["/usr/bin/env", "HOME=/dev/shm", *map("=".join, settings.items()), sys.executable, "-u", str(GUEST)]
        initramfs = make_initramfs(folder, kernels[-1].name.removeprefix("vmlinuz-"), command)
        console = subprocess.run(
            qemu_command(kernels[-1], initramfs), stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT_SECONDS
        )
    said = (console.stdout + console.stderr).decode(errors="replace")
    print(said[max(said.find("Emulated"), 0) :])
    sys.exit(0 if "All checks passed." in said else 1)


if __name__ == "__main__":
    main()
