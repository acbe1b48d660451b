import java.io.*;
import java.security.*;
import java.util.*;
import java.util.zip.*;

/** For each entry of each archive, prints the reader, the archive, the name and the SHA-256 of the content. */
public class ReadZips {
    public static void main(String[] paths) throws Exception {
        PrintStream out = new PrintStream(new BufferedOutputStream(System.out), false, "UTF-8");
        for (String path : paths) {
            try (ZipFile file = new ZipFile(path)) {
                for (ZipEntry entry : Collections.list(file.entries())) {
                    out.println(String.join("\t", "ZipFile", path, entry.getName(), hash(file.getInputStream(entry))));
                }
            } catch (IOException error) {
                out.println(String.join("\t", "ZipFile", path, "failed", error.toString()));
            }
            try (ZipInputStream in = new ZipInputStream(new BufferedInputStream(new FileInputStream(path)))) {
                for (ZipEntry entry; (entry = in.getNextEntry()) != null; ) {
                    out.println(String.join("\t", "ZipInputStream", path, entry.getName(), hash(in)));
                }
            } catch (IOException error) {
                out.println(String.join("\t", "ZipInputStream", path, "failed", error.toString()));
            }
        }
        out.flush();
    }

    static String hash(InputStream in) throws Exception {
        MessageDigest digest = MessageDigest.getInstance("SHA-256");
        in.transferTo(new DigestOutputStream(OutputStream.nullOutputStream(), digest));
        return String.format("%064x", new java.math.BigInteger(1, digest.digest()));
    }
}
