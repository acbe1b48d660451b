import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.apache.commons.compress.archivers.zip.ParallelScatterZipCreator;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveOutputStream;

/** Zips the current folder with Commons Compress on every core. */
public final class ParallelZip {
  public static void main(String[] args) throws Exception {
    ParallelScatterZipCreator creator = new ParallelScatterZipCreator();
    try (Stream<Path> paths = Files.walk(Path.of("."))) {
      paths.filter(Files::isRegularFile).forEach(path -> {
        ZipArchiveEntry entry = new ZipArchiveEntry(path.toFile(), path.normalize().toString());
        entry.setMethod(ZipArchiveEntry.DEFLATED);
        creator.addArchiveEntry(entry, () -> open(path));
      });
    }
    try (ZipArchiveOutputStream archive = new ZipArchiveOutputStream(new File(args[0]))) {
      creator.writeTo(archive);
    }
  }

  private static InputStream open(Path path) {
    try {
      return Files.newInputStream(path);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }
}
