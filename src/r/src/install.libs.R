# Installs the glue, and beside it the C library: those in DACFAST_LIBRARIES, or else one that the checkout builds.
libraries <- Sys.getenv("DACFAST_LIBRARIES")
if (!nzchar(libraries)) {
  builder <- file.path(R_PACKAGE_SOURCE, "..", "..", "tools", "library")
  if (!file.exists(builder)) stop("install dacfast from a whole checkout, or from its binary package")
  libraries <- system2(builder, stdout = TRUE)
  if (!is.null(attr(libraries, "status"))) stop("the C library could not be built")
}
glue <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
target <- file.path(R_PACKAGE_DIR, "libraries")
dir.create(glue, recursive = TRUE, showWarnings = FALSE)
dir.create(target, showWarnings = FALSE)
file.copy(Sys.glob(c(paste0("*", SHLIB_EXT), "symbols.rds")), glue, overwrite = TRUE)
file.copy(list.files(libraries, full.names = TRUE), target, recursive = TRUE)
