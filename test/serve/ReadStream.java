import java.io.FileInputStream;
import java.io.OutputStream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** Reads archives forward, which checks each size and CRC, and prints the name and length of every entry. */
class ReadStream {
  public static void main(String[] paths) throws Exception {
    for (String path : paths) {
      try (ZipInputStream zip = new ZipInputStream(new FileInputStream(path))) {
        for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
          System.out.println(entry.getName() + " " + zip.transferTo(OutputStream.nullOutputStream()));
        }
      }
    }
  }
}
