"""A web server on loopback that also answers as S3 does: python server.py FOLDER LOG"""

import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit


class Handler(SimpleHTTPRequestHandler):
    def do_HEAD(self):
        if Path(self.translate_path(self.path)).is_dir():  # S3 has no folders to redirect to
            return self.send_error(404)
        return super().do_HEAD()

    def do_GET(self):
        url = urlsplit(self.path)
        if "list-type" in url.query:
            return self.answer(self.listing(url.path.strip("/"), parse_qs(url.query)))
        if url.path == "/short.nc":
            return self.answer(b"CDF\x01" + bytes(100), promised=5000)
        if url.path == "/unsized.nc":
            return self.answer(bytes(5000), promised=0)
        if url.path.startswith("/status/"):
            return self.send_error(int(url.path.split("/")[2]))
        if url.path.startswith("/busy/"):  # for so many requests, of which the log keeps count
            _, _, status, times, name = url.path.split("/")
            if Path(sys.argv[2]).read_text().count(f"GET {url.path}") < int(times):
                return self.send_error(int(status))
            return self.answer(Path(self.directory, name).read_bytes())
        if "Range" in self.headers:
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            data = Path(self.translate_path(self.path)).read_bytes()
            return self.answer(data[first : last + 1], status=206)
        return super().do_GET()

    def listing(self, bucket, query):
        top, prefix = Path(self.directory, bucket), query.get("prefix", [""])[0]
        keys = {str(path.relative_to(top)): path for path in top.rglob("*") if path.is_file()}
        entries = "".join(
            f"<Contents><Key>{key}</Key><Size>{path.stat().st_size}</Size></Contents>"
            for key, path in sorted(keys.items())
            if key.startswith(prefix) and not ("delimiter" in query and "/" in key[len(prefix) :])
        )
        return f"<ListBucketResult>{entries}</ListBucketResult>".encode()

    def answer(self, body, status=200, promised=None):
        self.send_response(status)
        if promised != 0:
            self.send_header("Content-Length", str(promised or len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, code="-", size="-"):
        with Path(sys.argv[2]).open("a") as log:
            print(self.command, self.path, self.headers.get("Authorization", "anonymous"), file=log)


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=sys.argv[1]))
    print(server.server_port, flush=True)
    server.serve_forever()
