<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">
  <model id="refugia_model" name="Releases and culls">
    <annotation>
      <settings xmlns="urn:refugia:settings">
        name = "Releases and culls"
        citation = "An example, with no source."
        nonnegative = true
        domain = ["y &lt; 10"]
        box.x = ["0", "2"]
        box.y = ["0", "3*c"]
        meanings.x = "pest"
        meanings.y = "enemy"
        meanings.R = "size of a release"
        ranges.R = [0.0, 1.0]
        limits.d = [0.0, inf]
      </settings>
    </annotation>
    <listOfCompartments>
      <compartment id="habitat" spatialDimensions="3" size="1" constant="true" />
    </listOfCompartments>
    <listOfSpecies>
      <species id="x" name="pest" compartment="habitat" initialConcentration="0.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" />
      <species id="y" name="enemy" compartment="habitat" initialConcentration="0.2" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" />
    </listOfSpecies>
    <listOfParameters>
      <parameter id="s" value="0.3" constant="true" />
      <parameter id="d" value="0.4" constant="true" />
      <parameter id="R" name="size of a release" value="0.1" constant="true" />
      <parameter id="c" value="0.9" constant="true" />
      <parameter id="T" value="2" constant="true" />
      <parameter id="total" constant="false" />
    </listOfParameters>
    <listOfRules>
      <rateRule variable="x">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus />
            <apply>
              <times />
              <ci>x</ci>
              <apply>
                <plus />
                <cn>1</cn>
                <apply>
                  <times />
                  <ci>s</ci>
                  <apply>
                    <sin />
                    <apply>
                      <times />
                      <cn>2</cn>
                      <pi />
                      <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>
                    </apply>
                  </apply>
                </apply>
                <apply>
                  <minus />
                  <ci>x</ci>
                </apply>
              </apply>
            </apply>
            <apply>
              <minus />
              <apply>
                <times />
                <ci>x</ci>
                <ci>y</ci>
              </apply>
            </apply>
          </apply>
        </math>
      </rateRule>
      <rateRule variable="y">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times />
            <ci>y</ci>
            <apply>
              <plus />
              <ci>x</ci>
              <apply>
                <minus />
                <ci>d</ci>
              </apply>
            </apply>
          </apply>
        </math>
      </rateRule>
      <assignmentRule variable="total">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus />
            <ci>x</ci>
            <ci>y</ci>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfEvents>
      <event id="pulse" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq />
              <apply>
                <sin />
                <apply>
                  <divide />
                  <apply>
                    <times />
                    <cn>2</cn>
                    <pi />
                    <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>
                  </apply>
                  <ci>T</ci>
                </apply>
              </apply>
              <cn>0</cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="y">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus />
                <ci>y</ci>
                <ci>R</ci>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="pulse_2" useValuesFromTriggerTime="false">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq />
              <ci>x</ci>
              <ci>c</ci>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="x">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <divide />
                <ci>x</ci>
                <cn>2</cn>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
