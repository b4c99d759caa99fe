"""The head's side of `hea submit`: run the command as a Ray job, or find it running, and follow it.

What it is asked comes as hexadecimal JSON, so that no shell on the way reads a user's text. It
answers in marked lines of JSON, among all that SSH and the launcher print.
"""

from __future__ import annotations

import asyncio
import hashlib
import json
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import psutil

MARK = "hea-submit:"
_DASHBOARD = "http://127.0.0.1:8265"


def _tell(**news: object) -> None:
    print(MARK + json.dumps(news), flush=True)


async def _follow(client: Any, job: str) -> None:
    async for text in client.tail_job_logs(job):
        lines = text.splitlines(keepends=True)
        _tell(text="".join(one for one in lines if not _is_rays(one, job)))


def _is_rays(line: str, job: str) -> bool:
    return line.startswith(f"Running entrypoint for job {job}") or "job_manager.py" in line


def shell_words(arguments: list[str], folder: Path) -> tuple[str, dict[Path, str]]:
    """Return the arguments as a shell reads them, and the files that must exist when it does.

    Ray logs a job's command and shows it to the whole cluster. A URL may hold a key, so it goes
    through a file that the shell reads and removes. The file's name is a slow hash of the URL, so
    that a repeated command finds its running job.
    """
    words, files = [], {}
    for argument in arguments:
        if "://" not in argument:
            words.append(shlex.quote(argument))
            continue
        digest = hashlib.scrypt(os.fsencode(argument), salt=bytes(folder), n=2**14, r=8, p=1)
        path = folder / f"argument-{len(words)}-{digest.hex()[:16]}"
        files[path] = argument
        words.append(f'"$(cat {shlex.quote(str(path))} && rm {shlex.quote(str(path))})"')
    return " ".join(words), files


def main(folder: str, arguments: list[str]) -> None:
    from ray.job_submission import JobSubmissionClient

    # A job starts in a temporary folder, and results need a lasting one.
    program = [sys.executable, "-P", "-m", "experiments"]
    command, files = shell_words([*program, *arguments], Path.home() / "hea-work")
    entrypoint = f"cd {shlex.quote(str(Path.home() / folder))} && exec {command}"
    if not any(process.info["name"] == "gcs_server" for process in psutil.process_iter(["name"])):
        _tell(is_down=True)
        return
    client: Any = JobSubmissionClient(_DASHBOARD)
    running = [
        job.submission_id
        for job in client.list_jobs()
        if job.entrypoint == entrypoint and not job.status.is_terminal()
    ]
    for path, argument in files.items() if not running else ():
        path.touch(0o600)
        path.write_bytes(os.fsencode(argument))
    job = running[0] if running else client.submit_job(entrypoint=entrypoint)
    _tell(job=job, is_new=not running)
    asyncio.run(_follow(client, job))
    ended = client.get_job_info(job)
    if ended.status.is_terminal():
        _tell(status=ended.driver_exit_code, state=ended.status.value.lower())


if __name__ == "__main__":
    main(*json.loads(bytes.fromhex(sys.argv[1])))
