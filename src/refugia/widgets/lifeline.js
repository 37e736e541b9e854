// In the page of `refugia explore`: say so when its server or its kernel is gone.
{
  const PAUSE = 2000; // milliseconds between two questions
  const PATIENCE = 15000; // for an answer
  const config = JSON.parse(document.getElementById("jupyter-config-data").textContent);
  const banner = document.createElement("div");
  banner.className = "refugia-lost";
  banner.role = "alert";
  banner.style.cssText = `position: fixed; inset: 0 0 auto; z-index: 1000; padding: 14px;
    font: 600 15px sans-serif; text-align: center; color: white; background: #b33f00`;

  const trouble = async () => {
    const options = { cache: "no-store", signal: AbortSignal.timeout(PATIENCE) };
    const address = `${config.baseUrl}api/kernels/${config.kernelId}`;
    const answer = await fetch(address, options).catch(() => null);
    if (answer?.ok) return "";
    return answer?.status === 404
      ? "The Python behind this page has stopped, so its controls do nothing. Reload the page."
      : "The explorer's server has stopped, so these controls do nothing. Run refugia explore again.";
  };

  const watch = async () => {
    const text = await trouble();
    if (text !== banner.textContent) {
      banner.textContent = text;
      text ? document.body.append(banner) : banner.remove();
      for (const part of document.querySelectorAll(".jp-OutputArea")) {
        part.style.opacity = text ? 0.4 : "";
      }
    }
    setTimeout(watch, PAUSE);
  };
  setTimeout(watch, PAUSE);
}
