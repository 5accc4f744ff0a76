"""Night: hypnograms, sleep statistics and event densities, with a report to print."""

from functools import partial

import streamlit as st

from eegcore.charts.report import night_html
from eegcore.ui import night, widgets
from eegcore.ui.figures import show_clickable
from eegcore.ui.links import link
from eegcore.ui.results.stages import open_clicked_epoch
from eegcore.ui.shell import page
from eegcore.ui.text import literal

with page("Night") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    first, second, third, fourth = st.columns(4)
    with first:
        name = widgets.remembered("Recording", "recording", {e.name: e.name for e in entries})
    recording = workspace.recordings.opened(name)
    sources = night.stage_sources(workspace, recording)
    main = second.selectbox("Stages from", sources, format_func=sources.__getitem__)
    others = [key for key in sources if key != main]
    beside = third.selectbox(
        "Beside", others, None, format_func=sources.__getitem__, placeholder="Nothing"
    )
    detectors = {c.key: c.title for c in workspace.detectors.choices() if c.kind == "events"}
    counted = fourth.multiselect(
        "Count events with", detectors, format_func=detectors.__getitem__, placeholder="No detector"
    )

    with st.spinner("Staging"):
        shown = [
            night.stage_source(workspace, recording, key, sources[key])
            for key in (main, beside)
            if key
        ]
        figure = night.night_figure(recording, shown)
        quality = night.signal_quality_rows(recording, shown)
    description = night.description(recording, workspace.recordings.get(name).subject, shown)
    st.caption(literal(description))
    notices = night.notices(shown)
    for notice in notices:
        st.warning(literal(notice), icon=":material/info:")
    stager = night.first_detector(shown)
    open_clicked_epoch(workspace, show_clickable(figure, key=f"night-{name}"), name, stager)
    st.caption("Click an epoch to open it in the viewer.")
    if stager and workspace.recordings.get(name).has_signal:
        link("viewer", "Review the least certain epochs", recording=name, detector=stager, review=1)

    sections = night.statistics_tables(recording, shown, *night.lights(workspace, recording))
    sections["Signal quality"] = quality
    events = night.event_rows(
        workspace, recording, {key: detectors[key] for key in counted}, shown[0].hypnogram
    )
    sections[f"Events, by the stages of {shown[0].title}"] = events
    notes = [{"Note": text} for text in (description, *notices)]
    report = partial(night_html, name, figure, {"About this night": notes, **sections})
    st.download_button(
        "Report to print", report, "night.html", icon=":material/print:", on_click="ignore"
    )
    for title, rows in sections.items():
        if rows:
            st.subheader(literal(title), anchor=False)
            widgets.table(rows, 37 + 33 * len(rows))
