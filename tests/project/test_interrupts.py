"""The stop button of a notebook, pressed twice, on a real kernel."""

import psutil
import pytest
from jupyter_client.manager import start_new_kernel

from tests.support import PATIENT, ROOT

SETUP = f"""
import time, planlib
from planlib.engine.workers import stopping, supervisor
from planlib import studies
supervisor.within_gap = lambda *_: False  # so that only an interrupt ends a solve
watch = supervisor.Supervisor.watch
def watch_until_the_second_click(self):
    print("searching", flush=True)
    watch(self)
    while stopping._clicks < 2:
        time.sleep(0.05)
supervisor.Supervisor.watch = watch_until_the_second_click
site = planlib.read_site({str(ROOT / "params/sites/two-plants.yaml")!r})
plan = {str(ROOT / "params/plans/two-plants-calendar.csv")!r}
batch = studies.Batch("kept")
limit = {{"time_limit": {PATIENT}, "start": plan}}
"""
CALLS = {
    "replan": "studies.replan(studies.bring_to_today(site, plan, 30), batch, time_limit=6000).plan",
    "solve": "planlib.solve(site, **limit)",
    "scenarios": "studies.solve_scenarios({'a': site, 'b': site}, batch, **limit)['a']",
}


def messages(client, code):
    """Yield what a cell prints, or the name of its error, until it ends."""
    request = client.execute(code)
    while True:
        message = client.get_iopub_msg(timeout=600)
        content = message["content"]
        is_ours = message["parent_header"].get("msg_id") == request
        if is_ours and content.get("execution_state") == "idle":
            return
        yield content.get("text") or content.get("ename") or ""


@pytest.mark.parametrize("call", CALLS)
def test_a_long_call_says_that_it_stops_keeps_a_plan_and_ends_its_workers(tmp_path, call):
    manager, client = start_new_kernel(cwd=str(tmp_path))
    try:
        said = ""
        clicks = 0
        for more in messages(client, f"{SETUP}\nresult = {CALLS[call]}"):
            said += more
            if clicks < 2 and ("searching", "Stopping")[clicks] in said:
                manager.interrupt_kernel()
                clicks += 1
        assert "Stopping, with the best plan so far." in said and " |" in said
        assert "Still stopping" in said and "Interrupt" not in said
        answer = "".join(messages(client, "print(result.status, result.record.interrupted)"))
        assert answer.split()[-1] == "True" and "Error" not in answer
        workers = psutil.Process(manager.provisioner.pid).children()
        assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in workers)
        assert not list(tmp_path.glob("kept/*/plan.csv"))
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
