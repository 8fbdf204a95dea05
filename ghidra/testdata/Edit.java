// Does what a user might between two runs: moves the image, and sets a signature, a global and a struct.
import ghidra.app.script.GhidraScript;
import ghidra.program.model.address.Address;
import ghidra.program.model.data.*;
import ghidra.program.model.symbol.SourceType;
import java.util.*;

public class Edit extends GhidraScript {
	@Override
	protected void run() throws Exception {
		currentProgram.setImageBase(toAddr(0x7000000), true);
		getGlobalFunctions("exported").get(0).setReturnType(ShortDataType.dataType, SourceType.USER_DEFINED);
		Address counter = getSymbols("counter", null).get(0).getAddress();
		removeDataAt(counter);
		createData(counter, FloatDataType.dataType);
		List<DataType> found = new ArrayList<>();
		currentProgram.getDataTypeManager().findDataTypes("item", found);
		found.get(0).setName("mine");
		((Structure) found.get(0)).getComponent(0).setFieldName("my_tag");
	}
}
