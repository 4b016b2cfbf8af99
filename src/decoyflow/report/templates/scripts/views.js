// Shows what the address names: the search, a protein group or a peptide.
function showView() {
  const group = groupLedBy().get(shown.get("protein")), peptide = shown.has("peptide") ? peptides.peptide.indexOf(shown.get("peptide")) : -1;
  const isOpen = group !== undefined || peptide >= 0;
  byId("lists").hidden = isOpen;
  byId("detail").replaceChildren();
  if (!isOpen) return searchView().show();
  const trail = make("p", { class: "trail" }, linkTo({}, "← Search"), group !== undefined && peptide >= 0 ? [" › ", groupLink(group)] : "");
  filled(byId("detail"), {}, [trail, peptide >= 0 ? peptideView(peptide) : proteinView(group)]);
}

// The focus goes back to the link that was followed, or else to the top of what is new.
function showPlace() {
  const followed = [...byId("find").querySelectorAll("a")].find((link) => link.hash === history.state?.followed && link.offsetParent);
  if (followed) return followed.focus();
  if (!location.hash.startsWith(MARK)) return;
  byId("find").scrollIntoView();
  (byId("detail").querySelector("h3") ?? byId("find").querySelector("h2")).focus({ preventScroll: true });
}

byId("find").addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (link) remember({}, link.hash);
});
addEventListener("hashchange", () => {
  if (!readAddress()) return;
  showView();
  showPlace();
});
readAddress();
showView();
showPlace();
