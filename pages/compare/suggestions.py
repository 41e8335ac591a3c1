"""The results and parameters that suit a link, with which Compare's long menus begin."""

from collections.abc import Mapping

from limfb_core.parameters.setting import Setting

from ..shared.controls import shown_as
from ..shared.delivery import cost_of
from ..shared.sweep import AXES, NEW_CASE_MENU, resolution_of


def suggestions(setting: Setting, chosen: Mapping[str, str]) -> dict[str, list[str]]:
    """Returns the values to lead with by each menu's id, always with the one ``chosen``."""
    parameters = _parameters(setting)
    by_name = {"y": _results(setting)} | {f"{axis}_name": ["", *parameters] for axis in AXES}
    menus = {
        f"menu-{name}": list(dict.fromkeys([*values, chosen[name]]))
        for name, values in by_name.items()
    }
    return menus | {
        NEW_CASE_MENU: ["codebook", *(name for name in parameters if name != "codebook")]
    }


def _results(setting: Setting) -> list[str]:
    link = setting.link
    if link.adaptation:
        main, cost = "goodput_mbps", cost_of(setting)
        others = ["block_error_rate", "sgcs", "throughput"]
    else:
        main, cost = "gain_exact", "feedback_rate_bps"
        others = ["throughput_net" if setting.airtime_ms else "throughput", "goodput"]
        others += ["outage_exact", "gain_markov"] if link.has_chain else ["sgcs"]
    if link.users > 1:
        others.append("goodput_single_user_mbps" if link.adaptation else "throughput_single_user")
    if link.trigger is not None:
        others.append("report_share")
    fastest = "max_speed_kmh" if link.channel.has_speed else "max_playback"
    of_design = "interval_ms", main, cost, "max_delay_exact_ms", fastest
    return [main, *others, cost, *(f"recommended.{name}" for name in of_design)]


def _parameters(setting: Setting) -> list[str]:
    link = setting.link
    timing = [shown_as(setting, name, physical=True) for name in ("fdt", "k", "d")]
    if setting.recording:
        timing[0] = "playback"
    of_model = [] if setting.recording else ["channel", "nt"]
    of_memory = {"step": "step" not in setting.unused, "trigger_bps_hz": link.trigger is not None}
    return list(
        dict.fromkeys([
            *(*timing, "snr_db", "codebook", resolution_of(setting), "rank", "users", *of_model),
            *(name for name, is_used in of_memory.items() if is_used),
            "report_loss" if link.remembers else "predictor",
        ])
    )  # fmt: skip
