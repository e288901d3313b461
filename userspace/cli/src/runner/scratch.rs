//! A partial file for data that the user has given no name.

use anyhow::Context;

use super::Output;

impl Output {
    /// A private file in the temporary folder, `STEM.XXXXXX.partial`. Drop it to keep it, or
    /// [`discard`](Self::discard) it; it has no name to be finished under.
    pub fn scratch(stem: &str) -> anyhow::Result<Self> {
        let folder = std::env::temp_dir();
        // The partial file takes its mode, and a name that nobody can foresee, from this one.
        let model = tempfile::NamedTempFile::with_prefix_in(format!("{stem}."), &folder);
        let model = model.with_context(|| format!("cannot write in {}", folder.display()))?;
        Self::create(model.path(), true)
    }
}
