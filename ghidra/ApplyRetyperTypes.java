// Applies the types, signatures, variables and suggested names of `retyper infer --format json`.
// Arguments: the JSON file and, optionally, the binary's link-time image base in hex.
// What the user has set is left alone.
// @category Data Types
// @menupath Tools.Apply Retyper Types

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import ghidra.app.cmd.disassemble.ArmDisassembleCommand;
import ghidra.app.decompiler.*;
import ghidra.app.script.GhidraScript;
import ghidra.app.util.opinion.ElfLoader;
import ghidra.app.util.opinion.PeLoader;
import ghidra.framework.options.Options;
import ghidra.program.model.address.Address;
import ghidra.program.model.address.AddressSet;
import ghidra.program.model.data.*;
import ghidra.program.model.lang.PrototypeModel;
import ghidra.program.model.lang.Register;
import ghidra.program.model.listing.*;
import ghidra.program.model.listing.Function.FunctionUpdateType;
import ghidra.program.model.pcode.*;
import ghidra.program.model.symbol.*;
import ghidra.util.exception.InvalidInputException;
import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.security.MessageDigest;
import java.util.*;

public class ApplyRetyperTypes extends GhidraScript {
	private static final int MAX_DEPTH = 200;
	private static final int MAX_SECONDS = 20; // to decompile one function
	private static final String OWN_VARIABLE = "From Retyper";
	private static final String MARK = "Retyper's type ";
	private static final Map<String, String> CONVENTIONS = Map.of("stdcall", "__stdcall", "fastcall", "__fastcall",
		"thiscall", "__thiscall", "ms_abi", "MSABI");

	private JsonArray types;
	private DataTypeManager manager;
	private CategoryPath folder;
	private long slide; // from link-time addresses to Ghidra's
	private final Map<Integer, DataType> made = new HashMap<>();
	private final Set<Integer> unfilled = new TreeSet<>(); // records that await their fields
	private final Set<Function> signed = new LinkedHashSet<>(); // the functions that got a signature

	/** Applies one function or global, and reports false if it is the user's. */
	private interface Step {
		boolean apply(JsonObject item, Address address) throws Exception;
	}

	@Override
	protected void run() throws Exception {
		File file = askFile("Retyper's JSON", "Apply");
		byte[] bytes = Files.readAllBytes(file.toPath());
		JsonElement root = JsonParser.parseString(new String(bytes, StandardCharsets.UTF_8));
		if (!root.isJsonObject() || !text(root.getAsJsonObject(), "format").equals("retyper-types")) {
			throw new InvalidInputException(file + " is not the output of retyper --format json");
		}
		JsonObject result = root.getAsJsonObject();
		if (number(result.getAsJsonObject("target"), "pointer_size") != currentProgram.getDefaultPointerSize()) {
			throw new InvalidInputException(file + " is for another processor");
		}
		slide = currentProgram.getImageBase().getOffset() - linkTimeBase();
		types = result.getAsJsonArray("types");
		manager = currentProgram.getDataTypeManager();
		// struct_1 of one result is not struct_1 of another, so each result has a folder.
		folder = new CategoryPath("/retyper/" + HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(bytes), 0, 4));
		recall();
		each(result, "functions", this::applyFunction);
		each(result, "globals", this::applyGlobal);
		fitCalls();
	}

	private long linkTimeBase() throws Exception {
		Address base = currentProgram.getImageBase();
		Options about = currentProgram.getOptions(Program.PROGRAM_INFO);
		if (getScriptArgs().length > 1) {
			return hex(getScriptArgs()[1]);
		}
		if (ElfLoader.ELF_NAME.equals(currentProgram.getExecutableFormat())) {
			if (about.getString("ELF File Type", "").equals("relocatable")) {
				throw new InvalidInputException("an unlinked object has no final addresses: link it first");
			}
			return hex(about.getString("ELF Original Image Base", base.toString()));
		}
		if (PeLoader.PE_NAME.equals(currentProgram.getExecutableFormat())) {
			Address optionalHeader = base.add(getInt(base.add(0x3c)) + 24);
			return currentProgram.getDefaultPointerSize() == 8 ? getLong(optionalHeader.add(24))
					: Integer.toUnsignedLong(getInt(optionalHeader.add(28)));
		}
		return base.getOffset();
	}

	/** Finds the types of an earlier run, which the user may since have edited or renamed. */
	private void recall() {
		for (DataType type : manager.createCategory(folder).getDataTypes()) {
			String description = Objects.toString(type.getDescription(), "");
			if ((type instanceof Composite || type instanceof ghidra.program.model.data.Enum) && description.matches(MARK + "\\d+")) {
				made.put(Integer.valueOf(description.substring(MARK.length())), type);
			}
		}
	}

	private void each(JsonObject result, String list, Step step) throws Exception {
		int applied = 0, kept = 0, failed = 0;
		for (JsonObject item : objects(result, list)) {
			monitor.checkCancelled();
			try {
				boolean done = step.apply(item, toAddr(hex(text(item, "address")) + slide));
				applied += done ? 1 : 0;
				kept += done ? 0 : 1;
			}
			catch (Exception e) {
				failed++;
				printerr(identifier(text(item, "name")) + ": " + e.getMessage());
			}
		}
		println(list + ": " + applied + " applied, " + kept + " left alone, " + failed + " failed");
	}

	private boolean applyFunction(JsonObject item, Address entry) throws Exception {
		Function function = getFunctionAt(entry);
		if (function == null) {
			if (flag(item, "thumb")) {
				new ArmDisassembleCommand(entry, null, true).applyTo(currentProgram, monitor);
			}
			else {
				disassemble(entry);
			}
			function = createFunction(entry, null);
		}
		if (function == null) {
			throw new InvalidInputException("cannot create a function at " + entry);
		}
		if (item.has("suggested_name") && function.getSymbol().getSource() == SourceType.DEFAULT && !function.isThunk()) {
			function.setName(name(item), SourceType.ANALYSIS);
			createLabel(entry, identifier(text(item, "name")), false, SourceType.ANALYSIS);
		}
		// A thunk shares the signature of its target.
		if (function.isThunk() || function.getSignatureSource().isHigherPriorityThan(SourceType.ANALYSIS) ||
			Arrays.stream(function.getParameters()).anyMatch(p -> p.getSource() == SourceType.USER_DEFINED)) {
			return false;
		}
		List<JsonObject> declared = objects(item, "params");
		List<Variable> params = new ArrayList<>();
		for (JsonObject param : declared) {
			params.add(new ParameterImpl(name(param), typeOf(param, "type"), currentProgram, SourceType.ANALYSIS));
		}
		String convention = CONVENTIONS.getOrDefault(text(item, "convention"), "");
		if (currentProgram.getCompilerSpec().getCallingConvention(convention) == null) {
			// On 32-bit Windows, Ghidra's default is stdcall.
			convention = currentProgram.getLanguageID().toString().startsWith("x86:LE:32") ? "__cdecl"
					: currentProgram.getCompilerSpec().getDefaultCallingConvention().getName();
		}
		// Those of an earlier run may have the names or the registers that parameters now get.
		for (Variable local : function.getLocalVariables()) {
			if (Objects.toString(local.getComment(), "").equals(OWN_VARIABLE) && local.getSource() != SourceType.USER_DEFINED) {
				function.removeVariable(local);
			}
		}
		function.updateFunction(convention, new ReturnParameterImpl(typeOf(item, "return"), currentProgram), params,
			FunctionUpdateType.DYNAMIC_STORAGE_ALL_PARAMS, true, SourceType.ANALYSIS);
		placeParameters(function, declared);
		function.setVarArgs(flag(item, "variadic"));
		function.setNoReturn(function.hasNoReturn() || flag(item, "noreturn"));
		applyLocals(function, objects(item, "locals"));
		signed.add(function);
		return true;
	}

	private void applyLocals(Function function, List<JsonObject> locals) throws Exception {
		Map<Integer, Integer> sharing = new HashMap<>();
		locals.forEach(local -> sharing.merge(number(local, "offset"), 1, Integer::sum));
		for (JsonObject local : locals) {
			int offset = number(local, "offset");
			DataType type = typeOf(local, "type");
			// Ghidra gives a slot one type, whereas compilers reuse slots.
			if (sharing.get(offset) == 1 && type.getLength() > 0 && offset + type.getLength() <= 0) {
				addLocal(function, new LocalVariableImpl(name(local), type, offset, currentProgram, SourceType.ANALYSIS));
			}
		}
	}

	/** Adds a variable in place of those that Ghidra made there, unless the user or a debug file has one. */
	private void addLocal(Function function, Variable variable) throws Exception {
		List<Variable> rivals = new ArrayList<>();
		for (Variable other : function.getAllVariables()) {
			boolean overlaps = other.getVariableStorage().intersects(variable.getVariableStorage());
			if (overlaps && (other instanceof Parameter || other.getSource().isHigherPriorityThan(SourceType.ANALYSIS))) {
				return;
			}
			if (overlaps) {
				rivals.add(other);
			}
			else if (other.getName().equals(variable.getName())) {
				return;
			}
		}
		rivals.forEach(function::removeVariable);
		variable.setComment(OWN_VARIABLE);
		function.addLocalVariable(variable, SourceType.ANALYSIS);
	}

	/**
	 * Names the registers that hold the arguments after "...". The function saves them for va_arg, and the
	 * decompiler would take each for a value that nothing sets.
	 */
	private void nameVariadicRegisters(HighFunction code) throws Exception {
		Function function = code.getFunction();
		VariableStorage[] arguments = function.getCallingConvention().getPotentialInputRegisterStorage(currentProgram);
		for (HighSymbol symbol : (Iterable<HighSymbol>) () -> code.getLocalSymbolMap().getSymbols()) {
			boolean isArgument = Arrays.stream(arguments).anyMatch(symbol.getStorage()::intersects);
			boolean isCount = symbol.getName().equals("in_AL"); // of the vector registers, on x86-64
			if (symbol.getName().startsWith("in_") && (isArgument || isCount)) {
				String name = "va_" + symbol.getName().substring("in_".length()).toLowerCase();
				HighFunctionDBUtil.updateDBVariable(symbol, name, null, SourceType.ANALYSIS);
				Arrays.stream(function.getLocalVariables(v -> v.getName().equals(name))).forEach(v -> v.setComment(OWN_VARIABLE));
			}
		}
	}

	/**
	 * Gives a call a signature of its own where that of its callee does not fit it: the decompiler passes
	 * registers that the caller never set, as it does to "...", or the caller reads more of a result than there is.
	 */
	private void fitCalls() throws Exception {
		DecompInterface decompiler = new DecompInterface();
		decompiler.setOptions(new DecompileOptions());
		decompiler.toggleCCode(false);
		int fitted = 0;
		try {
			boolean isOpen = decompiler.openProgram(currentProgram);
			monitor.initialize(signed.size());
			for (Function function : signed) {
				monitor.checkCancelled();
				monitor.incrementProgress(1);
				HighFunction code = isOpen ? decompiler.decompileFunction(function, MAX_SECONDS, monitor).getHighFunction() : null;
				try {
					fitted += code == null ? 0 : fitCalls(code);
					if (code != null && function.hasVarArgs()) {
						nameVariadicRegisters(code);
					}
				}
				catch (Exception e) {
					printerr(identifier(function.getName()) + ": " + e.getMessage());
				}
			}
		}
		finally {
			decompiler.dispose();
		}
		println("calls: " + fitted + " given a signature of their own");
	}

	private int fitCalls(HighFunction code) throws Exception {
		Function function = code.getFunction();
		List<PcodeOp> calls = new ArrayList<>();
		Map<Address, Integer> resultsRead = new HashMap<>(); // bytes, by call
		for (Iterator<PcodeOpAST> ops = code.getPcodeOps(); ops.hasNext();) {
			PcodeOp op = ops.next();
			if (op.getParent() == null) {
				continue;
			}
			if (op.getOpcode() == PcodeOp.CALL || op.getOpcode() == PcodeOp.CALLIND) {
				calls.add(op);
			}
			else if (isLeftByCall(op) && op.getOutput().getDescendants().hasNext()) {
				resultsRead.merge(op.getSeqnum().getTarget(), bytesOfResult(function, op.getOutput()), Math::max);
			}
		}
		Namespace overrides = HighFunction.findOverrideSpace(function);
		int fitted = 0;
		for (PcodeOp call : calls) {
			Address at = call.getSeqnum().getTarget();
			if (overrides != null && Arrays.stream(currentProgram.getSymbolTable().getSymbols(at)).anyMatch(s -> overrides.equals(s.getParentNamespace()))) {
				continue;
			}
			FunctionDefinitionDataType signature = fittingSignature(function, call, resultsRead.getOrDefault(at, 0));
			if (signature != null) {
				HighFunctionDBUtil.writeOverride(function, at, signature);
				fitted++;
			}
		}
		return fitted;
	}

	/** Returns the signature that a call needs, or null if it has it. */
	private FunctionDefinitionDataType fittingSignature(Function caller, PcodeOp call, int resultRead) throws Exception {
		Function callee = call.getOpcode() == PcodeOp.CALL ? getFunctionAt(call.getInput(0).getAddress()) : null;
		if (callee != null && callee.isThunk()) {
			callee = callee.getThunkedFunction(true);
		}
		if (callee != null && callee.hasCustomVariableStorage()) { // an override cannot say where its arguments go
			return null;
		}
		// A signature that the user or a library gave is right, and only what follows it can go.
		boolean isOurs = callee == null || signed.contains(callee);
		int fixed = callee == null ? 0 : callee.getParameterCount(), passed = call.getNumInputs() - 1, kept = passed;
		for (int i = passed - 1; i >= (isOurs ? 0 : fixed) && (i >= fixed || kept == i + 1); i--) {
			kept = isUnset(caller, call.getInput(i + 1), new HashSet<>()) ? i : kept;
		}
		boolean differs = kept < passed || resultRead > 0 && isOurs;
		List<ParameterDefinition> params = new ArrayList<>();
		for (int i = 0; i < kept; i++) {
			Varnode argument = call.getInput(i + 1), low = setHalf(caller, argument);
			DataType type = i < fixed ? callee.getParameter(i).getDataType() : typeOf(argument);
			if (low != null && (isOurs || i >= fixed)) {
				type = typeOf(low);
				differs = true;
			}
			params.add(new ParameterDefinitionImpl(i < fixed ? callee.getParameter(i).getName() : "a" + (i + 1), type, null));
		}
		if (!differs) {
			return null;
		}
		FunctionDefinitionDataType signature = new FunctionDefinitionDataType("call", manager);
		signature.setArguments(params.toArray(ParameterDefinition[]::new));
		if (resultRead > 0) {
			signature.setReturnType(Undefined.getUndefinedDataType(Integer.highestOneBit(2 * resultRead - 1)));
		}
		else {
			signature.setReturnType(call.getOutput() != null ? typeOf(call.getOutput()) : VoidDataType.dataType);
		}
		if (callee != null && callee.getCallingConvention() != null) {
			signature.setCallingConvention(callee.getCallingConventionName());
		}
		else {
			signature.setCallingConvention(currentProgram.getCompilerSpec().getDefaultCallingConvention().getName());
		}
		return signature;
	}

	/** Returns the low half of a value whose high half nothing sets, or else null. */
	private Varnode setHalf(Function function, Varnode value) {
		PcodeOp source = value.getDef();
		if (source != null && source.getOpcode() == PcodeOp.CAST) {
			source = source.getInput(0).getDef();
		}
		boolean isHalfSet = source != null && source.getOpcode() == PcodeOp.PIECE && isUnset(function, source.getInput(0), new HashSet<>());
		return isHalfSet ? source.getInput(1) : null;
	}

	private static DataType typeOf(Varnode value) {
		DataType type = value.getHigh() == null ? null : value.getHigh().getDataType();
		return type != null && type.getLength() == value.getSize() ? type : Undefined.getUndefinedDataType(value.getSize());
	}

	/** Reports whether an operation stands for what a call leaves in a register, besides its result. */
	private static boolean isLeftByCall(PcodeOp op) {
		return op.getOpcode() == PcodeOp.INDIRECT && op.getInput(0).isConstant() && op.getOutput().isRegister();
	}

	/** Returns how many bytes of the register for integer results reach to the end of a value, or 0 if it lies elsewhere. */
	private int bytesOfResult(Function function, Varnode value) {
		PrototypeModel convention = function.getCallingConvention();
		Varnode result = convention.getReturnLocation(manager.getPointer(null), currentProgram).getFirstVarnode();
		if (result == null || !result.contains(value.getAddress())) {
			return 0;
		}
		return currentProgram.getLanguage().isBigEndian() ? (int) (result.getOffset() + result.getSize() - value.getOffset())
				: (int) (value.getOffset() + value.getSize() - result.getOffset());
	}

	/** Reports whether, on some path, a value is a register that is neither a parameter nor set. */
	private boolean isUnset(Function function, Varnode value, Set<Varnode> seen) {
		PcodeOp source = value.getDef();
		if (seen.size() > MAX_DEPTH || !seen.add(value)) {
			return false;
		}
		if (source == null) {
			boolean isNamed = Arrays.stream(function.getParameters()).anyMatch(p -> p.getVariableStorage().contains(value.getAddress()));
			boolean isStackPointer = value.getAddress().equals(currentProgram.getCompilerSpec().getStackPointer().getAddress());
			return value.isRegister() && value.isInput() && !isNamed && !isStackPointer;
		}
		if (isLeftByCall(source)) {
			return bytesOfResult(function, value) == 0;
		}
		return switch (source.getOpcode()) {
			case PcodeOp.COPY, PcodeOp.CAST, PcodeOp.INDIRECT, PcodeOp.SUBPIECE, PcodeOp.INT_ZEXT -> isUnset(function, source.getInput(0), seen);
			case PcodeOp.MULTIEQUAL -> Arrays.stream(source.getInputs()).anyMatch(input -> isUnset(function, input, seen));
			default -> false;
		};
	}

	/** Uses custom storage where a compiler gave a function a convention of its own. */
	private void placeParameters(Function function, List<JsonObject> declared) throws Exception {
		List<Variable> placed = new ArrayList<>();
		boolean agrees = function.getParameterCount() == declared.size();
		for (JsonObject param : declared) {
			DataType type = typeOf(param, "type");
			VariableStorage storage = storage(function, text(param, "location"), type.getLength());
			if (storage == null) {
				return;
			}
			agrees = agrees && function.getParameter(placed.size()).getVariableStorage().intersects(storage);
			placed.add(new ParameterImpl(name(param), type, storage, currentProgram, SourceType.ANALYSIS));
		}
		if (!agrees) {
			function.replaceParameters(placed, FunctionUpdateType.CUSTOM_STORAGE, true, SourceType.ANALYSIS);
		}
	}

	/** Translates a location such as rdi, r0,r1 or stack+8. It returns null if it cannot. */
	private VariableStorage storage(Function function, String location, int size) throws InvalidInputException {
		Long firstArgument = function.getCallingConvention().getStackParameterOffset();
		if (location.matches("stack\\+\\d+") && firstArgument != null) {
			return new VariableStorage(currentProgram, firstArgument.intValue() + Integer.parseInt(location.substring(6)), size);
		}
		List<Varnode> parts = new ArrayList<>();
		for (String name : location.split(",")) {
			Register register = currentProgram.getRegister(name);
			if (register == null || size <= 0) {
				return null;
			}
			int part = Math.min(size, register.getMinimumByteSize());
			parts.add(0, new Varnode(register.getAddress(), part)); // the most significant comes first
			size -= part;
		}
		return size > 0 ? null : new VariableStorage(currentProgram, parts.toArray(Varnode[]::new));
	}

	private boolean applyGlobal(JsonObject item, Address start) throws Exception {
		Symbol label = getSymbolAt(start);
		if (item.has("suggested_name") && (label == null || label.getSource() == SourceType.DEFAULT)) {
			createLabel(start, name(item), true, SourceType.ANALYSIS);
		}
		DataType type = typeOf(item, "type");
		Address end = start.addNoWrap(Math.max(type.getLength(), 1) - 1);
		Listing listing = currentProgram.getListing();
		AddressSet range = new AddressSet(start, end);
		Data first = listing.getDefinedDataContaining(start);
		if (first != null && first.getAddress().equals(start) && first.getDataType().isEquivalent(type)) {
			return true;
		}
		if (first != null && !isPlaceholder(first.getDataType()) || listing.getInstructions(range, true).hasNext()) {
			return false;
		}
		for (Data data : listing.getDefinedData(range, true)) {
			if (!isPlaceholder(data.getDataType())) {
				return false;
			}
		}
		listing.clearCodeUnits(start, end, false);
		listing.createData(start, type);
		return true;
	}

	/** Ghidra does not record who typed data, so only what says nothing is replaced. */
	private static boolean isPlaceholder(DataType type) {
		if (type instanceof Pointer pointer) {
			return pointer.getDataType() == null || Undefined.isUndefined(pointer.getDataType());
		}
		return Undefined.isUndefined(type);
	}

	/** Returns the type that a member of an object refers to, with all that it reaches complete. */
	private DataType typeOf(JsonObject owner, String member) throws Exception {
		DataType type = convert(number(owner, member), 0);
		while (!unfilled.isEmpty()) {
			fill(unfilled.iterator().next(), 0);
		}
		return type;
	}

	private DataType convert(int id, int depth) throws Exception {
		if (depth > MAX_DEPTH) {
			throw new InvalidInputException("a type exceeds the limit of " + MAX_DEPTH + " levels");
		}
		if (!made.containsKey(id)) {
			made.put(id, manager.resolve(create(id, depth + 1), DataTypeConflictHandler.DEFAULT_HANDLER));
		}
		return made.get(id);
	}

	private DataType create(int id, int depth) throws Exception {
		JsonObject type = types.get(id).getAsJsonObject();
		String name = text(type, "name").isEmpty() ? text(type, "kind") + "_type_" + id : name(type);
		int size = number(type, "size");
		switch (text(type, "kind")) {
			case "void":
				return VoidDataType.dataType;
			case "bool":
				return size == 1 ? BooleanDataType.dataType : AbstractIntegerDataType.getUnsignedDataType(size, manager);
			case "char":
				return size == 1 ? CharDataType.dataType : size == 2 ? WideChar16DataType.dataType : WideChar32DataType.dataType;
			case "int":
				return type.has("signed") && !flag(type, "signed") ? AbstractIntegerDataType.getUnsignedDataType(size, manager)
						: AbstractIntegerDataType.getSignedDataType(size, manager);
			case "float":
				return AbstractFloatDataType.getFloatDataType(size, manager);
			case "pointer":
				return manager.getPointer(convert(number(type, "to"), depth));
			case "array":
				DataType element = embed(number(type, "of"), depth);
				return new ArrayDataType(element, Math.max(number(type, "count"), 1), element.getLength(), manager);
			case "typedef":
				return new TypedefDataType(folder, name, convert(number(type, "to"), depth), manager);
			case "function":
				return functionType(type, name, depth);
			case "enum":
				EnumDataType enumeration = new EnumDataType(folder, name, size, manager);
				for (JsonObject value : objects(type, "enumerators")) {
					try {
						enumeration.add(name(value), value.get("value").getAsLong());
					}
					catch (IllegalArgumentException e) { // Ghidra wants all values signed, or none
						println(name + ": " + e.getMessage());
					}
				}
				enumeration.setDescription(MARK + id);
				return enumeration;
			case "struct", "union":
				Composite record = text(type, "kind").equals("union") ? new UnionDataType(folder, name, manager)
						: new StructureDataType(folder, name, size, manager);
				// Ghidra would take an empty record for any other of its name.
				if (manager.getDataType(folder, name) != null) {
					record.setName(name + "_" + id);
				}
				record.setDescription(MARK + id);
				unfilled.add(id);
				return record;
			default:
				return Undefined.getUndefinedDataType(size);
		}
	}

	private DataType functionType(JsonObject type, String name, int depth) throws Exception {
		FunctionDefinitionDataType function = new FunctionDefinitionDataType(folder, name, manager);
		List<ParameterDefinition> params = new ArrayList<>();
		for (JsonElement param : type.getAsJsonArray("params")) {
			params.add(new ParameterDefinitionImpl("a" + (params.size() + 1), convert(param.getAsInt(), depth), null));
		}
		function.setArguments(params.toArray(ParameterDefinition[]::new));
		function.setReturnType(convert(number(type, "return"), depth));
		function.setVarArgs(flag(type, "variadic"));
		return function;
	}

	/** Converts a type that another contains. A union has no size until it has its members. */
	private DataType embed(int id, int depth) throws Exception {
		DataType type = convert(id, depth);
		JsonObject source = types.get(id).getAsJsonObject();
		if (text(source, "kind").equals("typedef")) {
			embed(number(source, "to"), depth + 1);
		}
		fill(id, depth + 1);
		return type;
	}

	private void fill(int id, int depth) throws Exception {
		if (!unfilled.remove(id)) {
			return;
		}
		for (JsonObject field : objects(types.get(id).getAsJsonObject(), "fields")) {
			DataType type = embed(number(field, "type"), depth);
			String name = text(field, "name").isEmpty() ? null : name(field);
			int offset = number(field, "offset");
			try {
				if (!(made.get(id) instanceof Structure struct)) {
					((Union) made.get(id)).add(type, name, null);
				}
				else if (number(field, "bit_size") > 0) {
					struct.insertBitFieldAt(offset, type.getLength(), number(field, "bit_offset"), type, number(field, "bit_size"), name, null);
				}
				else if (offset < struct.getLength()) { // not a flexible array
					struct.replaceAtOffset(offset, type, type.getLength(), name, null);
				}
			}
			catch (IllegalArgumentException | InvalidDataTypeException e) {
				printerr(made.get(id).getName() + ", offset " + offset + ": " + e.getMessage());
			}
		}
	}

	/** Returns the suggested name of something, or else its plain one. */
	private static String name(JsonObject item) {
		return identifier(text(item, item.has("suggested_name") ? "suggested_name" : "name"));
	}

	private static String identifier(String name) {
		return name.replaceAll("[^A-Za-z0-9_]", "_");
	}

	private static long hex(String text) {
		return Long.parseUnsignedLong(text.replaceFirst("^0[xX]", ""), 16);
	}

	private static String text(JsonObject object, String member) {
		return object.has(member) ? object.get(member).getAsString() : "";
	}

	private static int number(JsonObject object, String member) {
		return object.has(member) ? Math.toIntExact(object.get(member).getAsLong()) : 0;
	}

	private static boolean flag(JsonObject object, String member) {
		return object.has(member) && object.get(member).getAsBoolean();
	}

	private static List<JsonObject> objects(JsonObject object, String member) {
		List<JsonObject> list = new ArrayList<>();
		if (object.has(member)) {
			object.getAsJsonArray(member).forEach(item -> list.add(item.getAsJsonObject()));
		}
		return list;
	}
}
