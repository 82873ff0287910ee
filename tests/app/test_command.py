import io
import re
import socket
import sys
from types import SimpleNamespace

import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.shell import serving


def test_version_and_help(capsys):
    for flag, expected in {"--version": sc.__version__, "--help": "--no-browser"}.items():
        with pytest.raises(SystemExit, match="0"):
            cli.main([flag])
        assert expected in capsys.readouterr().out


def test_a_busy_port_gets_a_plain_message():
    with (
        socket.create_server(("127.0.0.1", 0)) as busy,
        pytest.raises(SystemExit, match=r"is in use.*--port"),
    ):
        cli.main(["--port", str(busy.getsockname()[1])])


def test_a_taken_default_port_moves_on(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(serving, "_USUAL_PORTS", range(port, port + 50))
        assert port < serving.free_port("127.0.0.1", None) < port + 50


def test_output_survives_a_cp1252_console(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    print("λ = −0.4, ρ ≤ 1, σ², Łódź", end="")
    assert (
        sys.stdout.buffer.getvalue().decode("cp1252").endswith("lambda = -0.4, rho <= 1, sigma², \\u0141ódz")
    )


def test_the_address_to_give_out_is_a_real_interface(monkeypatch):
    names = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "eth1": "169.254.3.3", "wlan0": "192.0.2.7"}
    adapters = [SimpleNamespace(name=name, ips=[SimpleNamespace(ip=ip)]) for name, ip in names.items()]
    monkeypatch.setattr(serving.ifaddr, "get_adapters", lambda: adapters)
    assert serving.own_addresses() == ["192.0.2.7", "172.17.0.1", "169.254.3.3"]


def test_a_report_is_one_file_that_loads_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.load("columbus").frame.rename(columns={"income": "<b>x</b>"}).to_file("city.geojson")
    for _ in range(2):
        cli.main(["report", "city.geojson", "--y", "crime", "--x", "<b>x</b>", "house_value"])
    html = (tmp_path / "city-report.html").read_text(encoding="utf-8")
    assert (tmp_path / "city-report-2.html").exists()
    for part in ("236 links", "λ = 0.423", "−1.819", "Robust LM lag", "&lt;b&gt;x&lt;/b&gt;"):
        assert part in html
    assert html.count("<svg") == 4 and not re.search(r"<b>x|<script|src=|href=|url\(|\bnan\b", html)


@pytest.mark.parametrize("name", ["world", "baltimore", "us_income"])
def test_a_report_credits_its_data(name, tmp_path):
    about = sc.data.catalogue()[name]
    cli.main(
        ["report", name, "--y", about.y, *(f"--x={x}" for x in about.x), "--output", str(tmp_path / "r.html")]
    )
    assert about.terms in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_report_names_a_wrong_column():
    with pytest.raises(SystemExit, match="Did you mean “crime”"):
        cli.main(["report", "columbus", "--y", "crim"])
