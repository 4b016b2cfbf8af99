// On a narrow screen the sections are behind a button.
{
  const button = byId("menu");
  const open = (isOpen) => button.setAttribute("aria-expanded", isOpen);
  button.hidden = false;
  button.addEventListener("click", () => open(button.getAttribute("aria-expanded") !== "true"));
  addEventListener("click", (event) => event.target === button || open(false));
  addEventListener("keydown", (event) => event.key === "Escape" && open(false));
}
