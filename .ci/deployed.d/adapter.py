"""Stands in for a metrics adapter: serves the coordinator's metrics through Kubernetes's external metrics API."""

import json
import ssl
import subprocess
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

GROUP = "external.metrics.k8s.io/v1beta1"
SCRAPE = "/api/v1/namespaces/zkv/pods/zkv-coordinator-0:7401/proxy/metrics"


def values(name: str) -> list[dict[str, str]]:
    """The coordinator's figure of this name, or none while it does not answer."""
    scrape = subprocess.run(["kubectl", "get", "--raw", SCRAPE], capture_output=True, text=True, check=False)
    now = datetime.now(UTC).isoformat()
    samples = (line.partition(" ") for line in scrape.stdout.splitlines())
    return [{"metricName": name, "timestamp": now, "value": value} for key, _, value in samples if key == name]


class Handler(BaseHTTPRequestHandler):
    """Answers the API server."""

    def do_GET(self) -> None:
        """Gives the group's resources, or one metric."""
        path = self.path.partition("?")[0]
        answer: dict[str, object]
        if path == f"/apis/{GROUP}":
            answer = {"kind": "APIResourceList", "apiVersion": "v1", "groupVersion": GROUP, "resources": []}
        elif path.startswith(f"/apis/{GROUP}/namespaces/zkv/"):
            answer = {"kind": "ExternalMetricValueList", "apiVersion": GROUP, "items": values(path.split("/")[-1])}
        else:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())


if __name__ == "__main__":
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("/run/node/tls/apiserver.crt", "/run/node/tls/apiserver.key")
    server = ThreadingHTTPServer(("127.0.0.1", 8443), Handler)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.serve_forever()
