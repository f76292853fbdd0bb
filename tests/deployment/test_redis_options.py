"""Every supported option of a Redis URL, on each kind of connection. Needs redis-server and openssl."""

import subprocess
from urllib.parse import urlencode

import pytest

from gridclear_workers.redis_url import OPTIONS
from tests.running import OutsideRedis, Service, eventually, free_port
from tests.service.samples import load_sweep, pool, prices

PASSWORD = "hunter2 /?#&+%41@"


def tls_options(folder):
    """For the server and for the URL. One certificate is the authority's, the server's and the client's."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-subj", "/CN=test", "-passout", "pass:hunter2"]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    server = ["--tls-cert-file", certificate, "--tls-ca-cert-file", certificate, "--tls-key-file", key]
    return [*server, "--tls-key-file-pass", "hunter2"], {
        "ssl_ca_certs": certificate,
        "ssl_ca_data": certificate.read_text(),
        "ssl_ca_path": folder,
        "ssl_cert_reqs": "required",
        "ssl_certfile": certificate,
        "ssl_check_hostname": "true",
        "ssl_ciphers": "HIGH",
        "ssl_exclude_verify_flags": "VERIFY_X509_STRICT",
        "ssl_include_verify_flags": "VERIFY_X509_PARTIAL_CHAIN",
        "ssl_keyfile": key,
        "ssl_min_version": 771,
        "ssl_password": "hunter2",
    }


@pytest.mark.parametrize(("scheme", "protocol"), [("redis", 2), ("redis", 3), ("rediss", 3), ("unix", 3)])
def test_jobs_run_with_every_supported_option(scheme, protocol, tmp_path):
    port = free_port()
    options = {"db": 3, "username": "grid", "password": PASSWORD, "client_name": "ours", "protocol": protocol}
    options |= {"lib_name": "lib", "lib_version": "1", "health_check_interval": 1, "socket_read_size": 4096}
    options |= {"socket_timeout": 20.5, "socket_connect_timeout": 20}
    listening = []
    if scheme != "unix":
        options["socket_keepalive"] = "true"
        listening = ["--bind", "127.0.0.1", "--tls-port" if scheme == "rediss" else "--port", port]
    if scheme == "rediss":
        for_server, for_url = tls_options(tmp_path)
        listening, options = listening + for_server, options | for_url
    assert set(options) == {name for name, option in OPTIONS.items() if scheme in option.schemes}

    with OutsideRedis(*listening, program="redis-server", password="another") as server:
        server.client.execute_command("ACL SETUSER", "grid", "on", f">{PASSWORD}", "~gridclear:*", "&*", "+@all")
        address = server.url if scheme == "unix" else f"{scheme}://127.0.0.1:{port}"
        with Service("--workers", 1, GRIDCLEAR_REDIS_URL=f"{address}?{urlencode(options)}") as service:
            assert prices(service.solve("/clear/jobs", pool())) == [30]
            assert len(service.solve("/sweep", load_sweep(5))["rows"]) == 5
            clients = [each for each in server.client.client_list() if each["user"] == "grid"]
            assert {(each["name"], each["db"], each["resp"]) for each in clients} == {("ours", "3", str(protocol))}
            assert {line["level"] for line in service.log_lines()} == {"info"}
            server.stop()  # so that the log names the server
            eventually(lambda: "Cannot connect" in service.log())
            assert "hunter2" not in service.http.get("/readyz").text
            service.stop()
            assert "hunter2" not in service.log() + service.greeting + service.process.stdout.read()
