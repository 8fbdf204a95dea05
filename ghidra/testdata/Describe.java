// Prints the functions, records and data of the program, a line each, for the tests to match.
import ghidra.app.decompiler.DecompInterface;
import ghidra.app.script.GhidraScript;
import ghidra.program.model.data.*;
import ghidra.program.model.listing.*;
import java.util.Arrays;

public class Describe extends GhidraScript {
	@Override
	protected void run() {
		DecompInterface decompiler = new DecompInterface();
		decompiler.openProgram(currentProgram);
		for (Function f : currentProgram.getFunctionManager().getFunctions(true)) {
			println("function " + f.getPrototypeString(false, true) + " in " +
				Arrays.stream(f.getParameters()).map(Parameter::getVariableStorage).toList());
			if (f.getName().matches("close_last|state_name|conn_log")) {
				println("code " + decompiler.decompileFunction(f, 60, monitor).getDecompiledFunction().getC().replaceAll("\\s+", " "));
			}
		}
		decompiler.dispose();
		currentProgram.getDataTypeManager().getAllComposites().forEachRemaining(record -> {
			StringBuilder line = new StringBuilder("record " + record.getName() + " " + record.getLength());
			for (DataTypeComponent c : record.getDefinedComponents()) {
				line.append("; " + c.getOffset() + " " + c.getDataType().getName() + " " + c.getFieldName());
			}
			println(line.toString());
		});
		for (Data data : currentProgram.getListing().getDefinedData(true)) {
			if (data.getLabel() != null) {
				println("data " + data.getLabel() + " " + data.getDataType().getName());
			}
		}
	}
}
