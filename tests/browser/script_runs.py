"""Whether a page is waiting for its script, as told by the messages on its socket.

The page itself shows no sign between a click and the start of the script, and on a busy machine
that gap outlasts any fixed wait.
"""

from weakref import WeakKeyDictionary

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

_SOCKETS = WeakKeyDictionary()


class _Socket:
    def __init__(self, socket):
        self.requested = None
        self.is_running = False
        socket.on("framesent", self._sent)
        socket.on("framereceived", self._received)
        socket.on("close", self._closed)

    def _sent(self, frame):
        message = BackMsg.FromString(frame)
        if message.HasField("rerun_script") and not message.rerun_script.is_auto_rerun:
            self.requested = message.rerun_script

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("new_session"):
            fragments = message.metadata.run.fragment_ids
            # A fragment that refreshes itself is not what anyone is waiting for.
            if not fragments or (self.requested and self.requested.fragment_id in fragments):
                self.requested, self.is_running = None, True
        elif message.HasField("script_finished"):
            self.is_running &= message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN

    def _closed(self, _):
        self.requested, self.is_running = None, False


def watch_script_runs(page):
    def watch(socket):
        _SOCKETS[page] = _Socket(socket)

    page.on("websocket", watch)


def has_script_run_pending(page):
    socket = _SOCKETS.get(page)
    return socket is not None and (socket.requested is not None or socket.is_running)
