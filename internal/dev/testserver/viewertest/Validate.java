import java.io.File;
import javax.xml.XMLConstants;
import javax.xml.transform.stream.StreamSource;
import javax.xml.validation.Schema;
import javax.xml.validation.SchemaFactory;
import org.xml.sax.SAXException;

/** Prints a line for each file: its first fault by the graphml.xsd on the class path, or nothing. */
public class Validate {
    public static void main(String[] paths) throws Exception {
        Schema schema = SchemaFactory.newInstance(XMLConstants.W3C_XML_SCHEMA_NS_URI)
            .newSchema(ClassLoader.getSystemResource("graphml.xsd"));
        for (String path : paths) {
            try {
                schema.newValidator().validate(new StreamSource(new File(path)));
                System.out.println();
            } catch (SAXException fault) {
                System.out.println(fault.getMessage().replace('\n', ' '));
            }
        }
    }
}
